"""Audits the changes that sensors report in their configs, whoever made them.

That covers `bandwarden remote` and edits of a sensor's own file, which the dashboard did not send.
"""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from bandwarden.agent.dashboard.storage import audit
from bandwarden.agent.dashboard.storage.database import Connection

from .messages import Message

_MAX_CHANGES = 100
_LONGEST_TEXT = 300
_DEPTH = 3  # a section, a license or a class, and its key


def audit_configs(db: Connection, states: Sequence[Message]) -> None:
    """Compares each `config/state` with the last one audited. Every collector receives them all."""
    for message in sorted(states, key=lambda each: each.sensor):
        with suppress(ValueError, RecursionError):  # no real config is beyond Python's parser
            _audit(db, message.sensor, message.fields.revision, json.loads(message.body))


def _audit(db: Connection, sensor: str, revision: int, state: dict[str, Any]) -> None:
    config = json.dumps(state["config"], sort_keys=True).encode()
    current = (ascii(state.get("session"))[:_LONGEST_TEXT], revision, zlib.compress(config, 1))
    # The idle update locks the row, so that only one collector finds each change.
    [last] = db.insert(
        "audited_configs",
        [(sensor, *current)],
        "ON CONFLICT (sensor) DO UPDATE SET sensor = excluded.sensor RETURNING *",
    )
    if last["session"] == current[0] and last["revision"] > revision:
        return  # this collector lags behind another
    if (last["session"], last["revision"], last["config"]) == current:
        return
    db.execute(
        "UPDATE audited_configs SET session = ?, revision = ?, config = ? WHERE sensor = ?",
        *(*current, sensor),
    )
    found = _changes(json.loads(zlib.decompress(last["config"])), state["config"], [])
    if changes := list(islice(found, _MAX_CHANGES)):
        detail = {"revision": revision, "changes": changes}
        if more := sum(1 for _ in found):
            detail["more_changes"] = more
        audit.record(db, audit.SENSOR, "config", sensor, "changed", detail)


def _changes(old: Any, new: Any, path: list[str]) -> Iterator[dict[str, object]]:
    if old == new:
        return
    old_table, new_table = _as_table(old), _as_table(new)
    if len(path) < _DEPTH and old_table is not None and new_table is not None:
        for key in sorted(old_table.keys() | new_table.keys()):
            yield from _changes(old_table.get(key), new_table.get(key), [*path, key])
    else:
        yield {"key": _bounded(".".join(path)), "from": _bounded(old), "to": _bounded(new)}


def _as_table(value: Any) -> dict[str, Any] | None:
    """Licenses and bands are lists, whose items are matched by their ids."""
    if isinstance(value, list) and all(isinstance(each, dict) and "id" in each for each in value):
        return {str(each["id"]): each for each in value}
    return value if isinstance(value, dict) else None


def _bounded(value: object) -> object:
    """Returns the value, or the start of its JSON if it is long or is not valid Unicode."""
    text = json.dumps(value)
    is_fit = len(text) <= _LONGEST_TEXT and "\\ud" not in text
    return value if is_fit else f"{text[:_LONGEST_TEXT]}…"
