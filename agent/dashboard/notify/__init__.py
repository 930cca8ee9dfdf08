"""Tells people about new cases and silent sensors, through Apprise."""
