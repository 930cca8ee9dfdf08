"""Queues notifications in the database, where they wait for each target separately."""

import time

from .database import Connection, Row

TEST_KEY = "test/"
ATTENDING_S = 20
"""How often a dashboard notes that it still has a target."""
_UNATTENDED_S = 120
_KEPT_TARGET_S, _KEPT_KEY_S = 7 * 86400, 365 * 86400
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


def queue_test(db: Connection, user: str) -> None:
    """Queues a message that shows whether the targets work, and has them tried at once."""
    with db.transaction():
        db.execute("UPDATE targets SET due = 0, pause_s = 0")
        body = f"{user} sent this test from the dashboard."
        queue(db, f"{TEST_KEY}{time.time_ns()}", "A test of bandwarden's notifications", body)


def targets(db: Connection, now_s: float) -> list[Row]:
    """Lists the targets. One is `in_use` while a running dashboard has its URL."""
    rows = db.execute(
        """SELECT label, attended, sent, failing_since, problem,
               (SELECT COUNT(*) FROM deliveries WHERE target = id) AS waiting
           FROM targets ORDER BY label, attended DESC"""
    )
    for row in rows:
        row["in_use"] = row.pop("attended") > now_s - _UNATTENDED_S
    return rows


def prune(db: Connection, now_s: float) -> None:
    """Forgets the targets that no dashboard has had for long, and the keys of old events."""
    with db.transaction():
        db.execute("DELETE FROM targets WHERE attended < ?", now_s - _KEPT_TARGET_S)
        db.execute("DELETE FROM deliveries WHERE target NOT IN (SELECT id FROM targets)")
        db.execute(
            """DELETE FROM notifications
               WHERE queued < ? AND key NOT IN (SELECT key FROM deliveries)""",
            now_s - _KEPT_KEY_S,
        )


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
