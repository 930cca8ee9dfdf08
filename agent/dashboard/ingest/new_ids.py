"""Bounds how many new ids a sensor may bring, so that a faulty one cannot flood the lists.

An id that is known, or that the sensor's config lists, is always admitted.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from bandwarden.agent.dashboard.storage.database import Connection

from .messages import Message, Skipped, licenses_in

_Id = tuple[str, str, str]  # the sensor that uses it, its kind and its name

_HOUR_S, _DAY_S = 3600, 86400
# The most new ids of each kind, and in how long.
_QUOTAS = {
    "sensor": (10_000, _DAY_S),
    "license": (2000, _DAY_S),
    "band": (200, _DAY_S),
    "epoch": (200, _HOUR_S),
    "emitter": (1000, _DAY_S),
}
_UNLISTED_LICENSES = 50_000  # of a sensor that has too many to list them in its config/state
_LONGEST_ID = 200
_NAMED_IN_TOPIC = dict.fromkeys(("result", "spectrum", "alert"), "license")
_KNOWN = """SELECT sensor, kind, name FROM {} v
    JOIN known_ids ON sensor = column1 AND kind = column2 AND name = column3"""


def admit(
    db: Connection, batch: Sequence[Message | Skipped], now_s: float
) -> list[Message | Skipped]:
    """Registers the batch's new ids, and replaces each message that is over a quota."""
    wanted = {each for message in batch for each in _ids(message)}
    known = {tuple(row.values()) for row in db.select_for(_KNOWN, list(wanted))}
    if not (new := wanted - known):
        return list(batch)
    quotas = _Quotas(db, batch, now_s)
    admitted: list[Message | Skipped] = []
    for message in batch:
        refused = next((e for e in _ids(message) if e in new and not quotas.grant(e)), None)
        admitted.append(_refusal(message, refused[1]) if refused else message)
    rows = [(*each, now_s) for each in sorted(quotas.granted)]
    db.insert("known_ids", rows, "ON CONFLICT DO NOTHING")
    return admitted


def _ids(message: Message | Skipped) -> Iterator[_Id]:
    if not message.sensor or (isinstance(message, Message) and not message.body):
        return
    yield "", "sensor", message.sensor
    if isinstance(message, Skipped):
        return
    sensor, fields = message.sensor, message.fields
    if message.license:
        yield sensor, _NAMED_IN_TOPIC.get(message.kind, "band"), message.license
    if message.kind == "digest":
        yield from ((sensor, "license", name) for name in fields.licenses)
    if message.kind in ("result", "spectrum"):
        yield sensor, "epoch", fields.epoch
    elif message.kind == "emitter" and fields.state == "raised":
        yield sensor, "emitter", fields.id[:_LONGEST_ID]


def _refusal(message: Message | Skipped, kind: str) -> Skipped:
    detail = f"too many new {kind} ids in {'an hour' if _QUOTAS[kind][1] == _HOUR_S else 'a day'}"
    owner = "" if kind == "sensor" else message.sensor
    payload = message.body.encode() if isinstance(message, Message) else message.payload
    return Skipped(owner, "too_many_ids", detail, message.topic, payload)


class _Quotas:
    """Grants new ids while their sensor's quota lasts."""

    def __init__(self, db: Connection, batch: Sequence[Message | Skipped], now_s: float) -> None:
        self._db, self._now_s = db, now_s
        self._configs = {
            each.sensor: each.body
            for each in batch
            if isinstance(each, Message) and each.kind == "config/state" and each.body
        }
        self._listed = cache(self._read_listed)
        self._used: dict[tuple[str, str], int] = {}
        self.granted: set[_Id] = set()

    def grant(self, new: _Id) -> bool:
        sensor, kind, name = new
        if new in self.granted:
            return True
        most, span_s = _QUOTAS[kind]
        if (sensor, kind) not in self._used:
            query = """SELECT COUNT(*) AS n FROM known_ids
                WHERE sensor = ? AND kind = ? AND received > ?"""
            [row] = self._db.execute(query, sensor, kind, self._now_s - span_s)
            self._used[sensor, kind] = row["n"]
        used = self._used[sensor, kind]
        if used >= most and not (kind == "license" and self._is_configured(sensor, name, used)):
            return False
        self._used[sensor, kind] += 1
        self.granted.add(new)
        return True

    def _is_configured(self, sensor: str, license: str, used: int) -> bool:
        listed = self._listed(sensor)
        return used < _UNLISTED_LICENSES if listed is None else license in listed

    def _read_listed(self, sensor: str) -> set[str] | None:
        row = self._db.first("SELECT config_state FROM sensors WHERE sensor = ?", sensor)
        config_state = self._configs.get(sensor) or (row and row["config_state"])
        return licenses_in(config_state) if config_state else set()
