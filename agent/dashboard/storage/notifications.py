"""Queues notifications in the database, where they wait for each target separately."""

import time

from .database import Connection

_LONGEST_TITLE, _LONGEST_BODY = 200, 1000


def queue(db: Connection, key: str, title: str, body: str = "") -> bool:
    """Queues plain text for every target. Call it in the transaction that stores the event.

    `key` names the event, as in "case/12/opened". A key that was queued before is ignored, and
    the function then returns False. The title must stand alone, as a summary lists only titles.
    """
    lines = "\n".join(map(_one_line, body[:_LONGEST_BODY].split("\n")))
    is_new = db.execute(
        "INSERT INTO notifications VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING key",
        *(key, time.time(), _one_line(title[:_LONGEST_TITLE]), lines),
    )
    if is_new:
        db.execute(
            "INSERT INTO deliveries SELECT id, ? FROM targets WHERE TRUE ON CONFLICT DO NOTHING",
            key,
        )
    return bool(is_new)


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
