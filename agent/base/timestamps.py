"""Times as the messages write them."""

from datetime import UTC, datetime


def utc_text(unix_s: float) -> str:
    moment = datetime.fromtimestamp(unix_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
