"""Records a change to an emission class on many sensors, and how far it has come on each.

A sensor's row begins as `queued`. It is `sending` from just before its request is published, and
`pending` once the broker has it. It ends as `applied`, `rejected`, `replaced` by a later request,
`unchanged` if there was nothing to send, or `not_sent`.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from bandwarden.agent.messages.remote import Fault
from bandwarden.core.base.errors import InputError

from . import audit
from .database import Connection, Row

ClassTable = dict[str, Any]

ABANDONED_S = 90  # without a sign of life for this long, its dashboard has stopped
IS_UNSENT = "status IN ('queued', 'sending')"


def begin(
    db: Connection, actor: str, emission_class: str, keys: ClassTable, sensors: Sequence[str]
) -> int:
    with db.transaction():
        db.lock_schema()
        _check_idle(db, emission_class)
        rollout = _insert(db, actor, emission_class, keys, None, sensors)
        _audit(db, actor, rollout, "class pushed", sensors)
    return rollout


def begin_undo(db: Connection, actor: str, original: Row) -> int:
    """Cancels what the original has not sent, and queues each sensor that may have got it."""
    with db.transaction():
        db.lock_schema()
        if original["undoes"]:
            raise InputError("an undo cannot be undone: push the change again")
        if undo := undo_of(db, original["id"]):
            raise InputError(f"change {undo} has undone it already: look there for the outcome")
        db.execute(
            "UPDATE rollout_sensors SET status = 'not_sent', errors = ? "
            "WHERE rollout = ? AND status = 'queued'",
            *(as_json([Fault("", "it was undone first")]), original["id"]),
        )
        reached = "SELECT sensor FROM rollout_sensors WHERE rollout = ? AND sha256 IS NOT NULL"
        sensors = sorted(row["sensor"] for row in db.execute(reached, original["id"]))
        name, keys = original["emission_class"], original["keys"]
        rollout = _insert(db, actor, name, keys, original["id"], sensors)
        _audit(db, actor, rollout, "class change undone", sensors)
    return rollout


def queue_again(db: Connection, actor: str, rollout: Row) -> None:
    """Queues the sensors that have refused the change or were not sent it."""
    with db.transaction():
        db.lock_schema()
        if undo_of(db, rollout["id"]):
            raise InputError("this change was undone: push it as a new one")
        _check_idle(db, rollout["emission_class"])
        queued = db.execute(
            f"""UPDATE rollout_sensors SET status = 'queued', errors = '[]' WHERE rollout = ?
                AND (status IN ('rejected', 'not_sent') OR {IS_UNSENT}) RETURNING sensor""",
            rollout["id"],
        )
        if not queued:
            raise InputError("every sensor has got this change, or has it waiting at the broker")
        attend(db, rollout["id"])
        _audit(db, actor, rollout["id"], "class pushed again", [row["sensor"] for row in queued])


def find(db: Connection, rollout: int) -> Row | None:
    row = db.first("SELECT * FROM rollouts WHERE id = ?", rollout)
    return row and decoded(row, "keys")


def undo_of(db: Connection, rollout: int) -> int | None:
    row = db.first("SELECT id FROM rollouts WHERE undoes = ?", rollout)
    return row["id"] if row else None


def attend(db: Connection, rollout: int) -> None:
    db.execute("UPDATE rollouts SET attended = ? WHERE id = ?", time.time(), rollout)


def set_status(
    db: Connection, row: Row, status: str, faults: Sequence[Fault] = (), **columns: object
) -> bool:
    """Returns False if the row has left the status that `row` shows, and then changes nothing."""
    changes = {"status": status, "errors": as_json(faults), **columns}
    return bool(
        db.execute(
            f"""UPDATE rollout_sensors SET {", ".join(f"{name} = ?" for name in changes)}
                WHERE rollout = ? AND sensor = ? AND status = ? RETURNING sensor""",
            *(*changes.values(), row["rollout"], row["sensor"], row["status"]),
        )
    )


def later_changes(db: Connection, rollout: Row, sensor: str) -> list[Row]:
    """Lists the later changes to this class that have reached the sensor and still stand."""
    rows = db.execute(
        """SELECT r.id, r.keys FROM rollout_sensors s JOIN rollouts r ON r.id = s.rollout
           WHERE s.sensor = ? AND s.rollout > ? AND r.emission_class = ? AND r.undoes IS NULL
               AND s.status IN ('sending', 'pending', 'applied', 'unchanged')
               AND NOT EXISTS (SELECT 1 FROM rollouts u WHERE u.undoes = r.id)
           ORDER BY r.id DESC""",
        *(sensor, rollout["undoes"] or rollout["id"], rollout["emission_class"]),
    )
    return [decoded(row, "keys") for row in rows]


def differing_keys(one: ClassTable | None, other: ClassTable | None) -> list[str]:
    one, other = one or {}, other or {}
    return [key for key in one | other if one.get(key) != other.get(key)]


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def decoded(row: Row, *columns: str) -> Row:
    return row | {name: row[name] and msgspec.json.decode(row[name]) for name in columns}


def _check_idle(db: Connection, emission_class: str) -> None:
    if busy := db.first(
        f"""SELECT id FROM rollouts WHERE emission_class = ? AND attended > ?
            AND EXISTS (SELECT 1 FROM rollout_sensors WHERE rollout = id AND {IS_UNSENT})""",
        *(emission_class, time.time() - ABANDONED_S),
    ):
        raise InputError(f"change {busy['id']} to {emission_class} is being sent: wait for it")


def _insert(
    db: Connection,
    actor: str,
    emission_class: str,
    keys: Mapping[str, object],
    undoes: int | None,
    sensors: Sequence[str],
) -> int:
    [last] = db.execute("SELECT COALESCE(MAX(id), 0) AS id FROM rollouts")
    rollout, now_s = int(last["id"]) + 1, time.time()
    row = (rollout, emission_class, as_json(keys), undoes, actor, now_s, now_s)
    db.insert("rollouts", [row], "")
    queued = [(rollout, sensor, "queued") for sensor in sensors]
    db.insert("rollout_sensors (rollout, sensor, status)", queued, "")
    return rollout


def _audit(db: Connection, actor: str, rollout: int, action: str, sensors: Sequence[str]) -> None:
    """Each sensor gets an entry, so that its own trail names the user."""
    row = find(db, rollout) or {}
    detail = {"change": row["undoes"] or rollout, "class": row["emission_class"], **row["keys"]}
    for sensor in sorted(sensors):
        audit.record(db, actor, "config", sensor, action, detail)
