"""Maintains the summary tables, which save the views from reading every result.

`streams` has a row for each sensor and epoch, `watches` for each license and sensor, and `hours`
for each license, sensor and hour. Results may arrive in any order, and from several collectors at
once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .database import Connection

HOUR_S = 3600
MAX_AHEAD_S = 3600  # a result that is dated further ahead of its arrival has a wrong time
_DECISIVE = ("violation", "compliant")


class Stored(NamedTuple):
    """A row of `results`."""

    sensor: str
    epoch: str
    seq: int
    license: str
    started: float
    received: float
    verdict: str
    frequency_hz: float | None
    emission: str | None
    necessary_bandwidth_hz: float | None
    limit_hz: float | None
    bandwidth_hz: float | None
    low_hz: float | None
    high_hz: float | None
    on_air_pct: float | None
    body: bytes
    """The message, compressed. Uncompressed, each result would fill a whole SQLite page."""


def _adding(table: str, columns: str) -> str:
    return ", ".join(f"{name} = {table}.{name} + excluded.{name}" for name in columns.split())


def _taking(table: str, columns: str, condition: str) -> str:
    return ", ".join(
        f"{name} = CASE WHEN {condition} THEN excluded.{name} ELSE {table}.{name} END"
        for name in columns.split()
    )


def _extreme(table: str, name: str, comparison: str) -> str:
    beyond = f"{table}.{name} IS NULL OR excluded.{name} {comparison} {table}.{name}"
    return _taking(table, name, beyond)


def adding_sums(table: str) -> str:
    """Returns the action that adds a new row to a stored one, in `hours` or a table like it."""
    return f"""DO UPDATE SET received = excluded.received,
        {_adding(table, "results violations measured bandwidth_sum_hz timed on_air_sum_pct")},
        {_extreme(table, "low_hz", "<")}, {_extreme(table, "high_hz", ">")},
        {_extreme(table, "limit_hz", ">")}"""


# Results are ordered by seq, because a sensor's clock may step. Of two epochs, the one that arrives
# later wins.
_IS_LATER = "excluded.epoch <> watches.epoch OR excluded.seq > watches.seq"
_DECIDES_LATER = """watches.decided_seq IS NULL OR excluded.decided_epoch <> watches.decided_epoch
    OR excluded.decided_seq > watches.decided_seq"""
_STREAMS = f"""ON CONFLICT (sensor, epoch) DO UPDATE SET {_adding("streams", "stored")},
    {_extreme("streams", "first_seq", "<")}, {_extreme("streams", "last_seq", ">")},
    {_adding("streams", "duplicates")}, {_extreme("streams", "received", ">")}"""
_WATCHES = f"""ON CONFLICT (license, sensor) DO UPDATE SET
    {_taking("watches", "epoch seq verdict started frequency_hz emission", _IS_LATER)},
    {_taking("watches", "decided_epoch decided_seq decided_verdict decided_at", _DECIDES_LATER)},
    {_extreme("watches", "heard_at", ">")} RETURNING sensor, epoch, seq"""
ADDING_HOURS = f"ON CONFLICT (license, sensor, started) {adding_sums('hours')}"


def summarize(
    db: Connection, fresh: list[Stored], duplicates: Counter[tuple[str, str]]
) -> set[tuple[object, ...]]:
    """Updates the summaries. `fresh` holds the newly stored results in order of arrival.

    Returns the sensor, epoch and seq of each of their licenses' latest result.
    """
    by_stream = grouped(fresh, lambda row: (row.sensor, row.epoch))
    streams = {key: _stream(rows) for key, rows in by_stream}
    nothing_new = (2**53, 0, 0, 0.0)
    counted = []
    for key in sorted({*streams, *duplicates}):
        *numbers, received = streams.get(key, nothing_new)
        counted.append((*key, *numbers, duplicates[key], received))
    columns = "sensor, epoch, first_seq, last_seq, stored, duplicates, received"
    db.insert(f"streams ({columns})", counted, _STREAMS)

    by_watch = grouped(fresh, lambda row: (row.license, row.sensor))
    latest = db.insert("watches", [(*key, *_watch(rows)) for key, rows in by_watch], _WATCHES)
    by_hour = grouped(fresh, lambda row: (row.license, row.sensor, row.started // HOUR_S * HOUR_S))
    db.insert("hours", [(*key, *sums_of(rows)) for key, rows in by_hour], ADDING_HOURS)
    return {tuple(row.values()) for row in latest}


def grouped(rows: list[Stored], key: Callable[[Stored], Any]) -> list[tuple[Any, list[Stored]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return sorted(groups.items())


def _stream(rows: list[Stored]) -> tuple[int, int, int, float]:
    numbers = [row.seq for row in rows]
    return min(numbers), max(numbers), len(rows), rows[0].received


def _watch(rows: list[Stored]) -> tuple[object, ...]:
    last = _latest(rows)
    decisive = [row for row in rows if row.verdict in _DECISIVE]
    return (
        *_verdict(last),
        last.frequency_hz,
        last.emission,
        *(_verdict(_latest(decisive)) if decisive else (None,) * 4),
        max((_heard_at(row) for row in rows if _is_detected(row)), default=None),
    )


def _heard_at(row: Stored) -> float:
    # A time in the future would stay the latest until it had passed.
    return row.received if row.started > row.received + MAX_AHEAD_S else row.started


def _is_detected(row: Stored) -> bool:
    return row.verdict in _DECISIVE or row.bandwidth_hz is not None


def _latest(rows: list[Stored]) -> Stored:
    return max((row for row in rows if row.epoch == rows[-1].epoch), key=lambda row: row.seq)


def _verdict(row: Stored) -> tuple[object, ...]:
    return row.epoch, row.seq, row.verdict, row.started


def sums_of(rows: list[Stored]) -> tuple[object, ...]:
    """Returns the columns of `hours` from `results` on."""
    widths_hz = _known(row.bandwidth_hz for row in rows)
    shares_pct = _known(row.on_air_pct for row in rows)
    return (
        len(rows),
        sum(row.verdict == "violation" for row in rows),
        len(widths_hz),
        float(sum(widths_hz)),
        len(shares_pct),
        float(sum(shares_pct)),
        min(_known(row.low_hz for row in rows), default=None),
        max(_known(row.high_hz for row in rows), default=None),
        max(_known(row.limit_hz for row in rows), default=None),
        rows[0].received,
    )


def _known(figures: Iterable[float | None]) -> list[float]:
    return [figure for figure in figures if figure is not None]
