"""Keeps each band's last quarter of an hour of waterfall messages."""

from collections.abc import Sequence

from .database import Connection

KEPT_S = 900
MOST_KEPT = 600


def add_waterfalls(
    db: Connection, sensor: str, band: str, rows: Sequence[tuple[float, float, bytes]], now_s: float
) -> None:
    """Each row is a message's start, its first frequency, and its compressed MessagePack."""
    stored = [(sensor, band, started_s, hz, now_s, body) for started_s, hz, body in rows]
    db.insert("waterfalls", stored, "ON CONFLICT DO NOTHING")
    db.execute(
        f"""DELETE FROM waterfalls WHERE sensor = ? AND band = ? AND (received < ?
            OR (started, first_hz) NOT IN (SELECT started, first_hz FROM waterfalls
                WHERE sensor = ? AND band = ? ORDER BY received DESC, started DESC
                LIMIT {MOST_KEPT}))""",
        *(sensor, band, now_s - KEPT_S, sensor, band),
    )
