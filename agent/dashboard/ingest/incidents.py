"""Follows each sensor's pace and clock, and counts its restarts, losses and faults as they happen.

A sensor's counters start again with its daemon, so only their changes tell what happened when.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.summaries import HOUR_S, MAX_AHEAD_S, Stored

from .messages import Message, Skipped

_Incidents = Counter[tuple[str, str]]  # by sensor and kind

_COUNTERS = ("receiver_restarts", "dropped_samples", "outbox_lost", "outbox_refused")
_LONGEST_PERIOD_S = 86400.0
_DEFAULT_DIGEST_S = 900.0
_LONGEST_DELAY_S = 600  # by which one collector may lag behind another
_COLUMNS = "sensor known_at health_at health_every_s digest_s clock_behind_s counters".split()  # noqa: SIM905
_LOCKING = "ON CONFLICT (sensor) DO UPDATE SET known_at = liveness.known_at RETURNING *"
_REPLACING = "ON CONFLICT (sensor) DO UPDATE SET " + ", ".join(
    f"{name} = excluded.{name}" for name in _COLUMNS[2:]
)
_ADDING = """ON CONFLICT (sensor, kind, hour) DO UPDATE
    SET amount = incidents.amount + excluded.amount, received = excluded.received"""
_FLAGS = {"receiver_fault": "faulty_results", "load_shed": "shed_results"}


def follow_sensors(
    db: Connection, sensors: set[str], messages: Sequence[Message], now_s: float
) -> None:
    """Gives each sensor a row of `liveness`, and updates it from its health and its config."""
    telling = [m for m in messages if m.body and m.kind in ("health", "config/state")]
    into, new = "liveness (sensor, known_at)", [(sensor, now_s) for sensor in sorted(sensors)]
    if not telling:
        db.insert(into, new, "ON CONFLICT DO NOTHING")
        return
    rows = {row["sensor"]: row for row in db.insert(into, new, _LOCKING)}
    incidents: _Incidents = Counter()
    for message in telling:
        row, body = rows[message.sensor], msgspec.json.decode(message.body)
        if message.kind == "health":
            _follow_health(row, body, now_s if message.is_live else None, incidents)
        else:
            row["digest_s"] = _digest_s(body["config"].get("report"))
    changed = sorted({message.sensor for message in telling})
    db.insert("liveness", [[rows[each][name] for name in _COLUMNS] for each in changed], _REPLACING)
    _count(db, incidents, now_s)


def count_faults(
    db: Connection, fresh: Sequence[tuple[Stored, Message]], skipped: list[Skipped], now_s: float
) -> None:
    """Counts the faulty messages, and the new results that tell of a fault at their sensor."""
    incidents: _Incidents = Counter((each.sensor, "quarantined") for each in skipped)
    for row, message in fresh:
        kinds = {_FLAGS[flag] for flag in message.fields.flags or () if flag in _FLAGS}
        if row.started > now_s + MAX_AHEAD_S:
            kinds.add("results_ahead")
        incidents.update((row.sensor, kind) for kind in kinds)
    _count(db, incidents, now_s)


def _follow_health(
    row: Row, health: dict[str, Any], received_s: float | None, incidents: _Incidents
) -> None:
    """`received_s` is None for a retained copy."""
    before = msgspec.json.decode(row["counters"] or "{}")
    now = {name: _amount(health.get(name)) for name in ("uptime_s", *_COUNTERS)}
    if (time_s := _time_s(health.get("time"))) is not None:
        # Every collector receives each report, and one of them may be behind.
        is_old = 0 < before.get("time", -1) - time_s < _LONGEST_DELAY_S
        if is_old or before == now | {"time": time_s}:
            return
        now["time"] = time_s
    has_restarted = now["uptime_s"] < before.get("uptime_s", 0)
    incidents[row["sensor"], "restarts"] += has_restarted
    for name in _COUNTERS:
        is_reset = now[name] < before.get(name, 0) or (has_restarted and name != "outbox_lost")
        incidents[row["sensor"], name] += now[name] - (0 if is_reset else before.get(name, 0))
    incidents[row["sensor"], "shedding"] += _amount(health.get("shed_pct")) > 0
    # An older sensor does not state its period.
    gap_s = now["uptime_s"] - before.get("uptime_s", now["uptime_s"])
    period_s = _amount(health.get("period_s")) or max(gap_s, row["health_every_s"] / 2)
    row["health_every_s"] = round(min(period_s, _LONGEST_PERIOD_S), 3)
    row["counters"] = msgspec.json.encode(now).decode()
    row["health_at"] = time_s if received_s is None else received_s
    if received_s is not None and time_s is not None:
        row["clock_behind_s"] = round(received_s - time_s, 3)


def _digest_s(report: object) -> float:
    if not isinstance(report, dict) or report.get("mode") != "changes":
        return 0.0
    return min(_amount(report.get("digest_s")) or _DEFAULT_DIGEST_S, _LONGEST_PERIOD_S)


def _count(db: Connection, incidents: _Incidents, now_s: float) -> None:
    hour = now_s // HOUR_S * HOUR_S
    rows = [(*key, hour, float(amount), now_s) for key, amount in sorted(incidents.items())]
    db.insert("incidents", [row for row in rows if row[3] > 0], _ADDING)


def _amount(value: object) -> Any:
    return round(max(float(value), 0.0), 3) if isinstance(value, int | float) else 0.0


def _time_s(text: object) -> float | None:
    with suppress(msgspec.ValidationError, OverflowError):
        moment = msgspec.convert(text, datetime)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
