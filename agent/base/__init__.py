"""Validation, TOML, timestamps and facts about the host computer."""
