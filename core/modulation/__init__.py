"""Classifies a channel's modulation, as docs/explanation/checks.md describes."""
