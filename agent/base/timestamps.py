"""Formats the timestamps of messages."""

from datetime import UTC, datetime


def utc_text(unix_s: float) -> str:
    """Return the time in ISO 8601 form, in UTC and with milliseconds."""
    moment = datetime.fromtimestamp(unix_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
