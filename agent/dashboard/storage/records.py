"""Maintains `records`: how each license has fared lately at each sensor, and how fresh that is.

The recent record is the last hour of a sensor's reports. For a station that is seldom on the air,
it reaches further back, up to a day, until it holds 60 judged intervals. It is built from tallies,
which may stand for one result or for many that were not sent.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from typing import NamedTuple

import msgspec

from .database import Connection

_SLOT_S = 600
_SHORTEST_S, _LONGEST_S = 3600, 86400
_ENOUGH_JUDGED = 60
_LONGEST_REVISIT_S = 3600.0  # a longer gap is an outage
_PERIOD_DECAY = 0.8  # a scan schedule revisits a license at uneven times

_LOCKING = """ON CONFLICT (license, sensor) DO UPDATE SET received = excluded.received
    RETURNING *"""

# Version 2 of the schema. The records of an upgraded database begin with its last hour of results.
RECORDS_SCHEMA = f"""
    CREATE TABLE records (
        license TEXT NOT NULL, sensor TEXT NOT NULL, received FLOAT NOT NULL,
        measured_until FLOAT, period_s FLOAT NOT NULL DEFAULT 0, revision BIGINT NOT NULL DEFAULT 0,
        violations BIGINT NOT NULL DEFAULT 0, judged BIGINT NOT NULL DEFAULT 0, since FLOAT,
        slots TEXT NOT NULL DEFAULT '[]',
        PRIMARY KEY (license, sensor));
    CREATE INDEX records_of_sensor ON records (sensor);
    INSERT INTO records (license, sensor, received)
        SELECT license, sensor, MAX(received) FROM hours GROUP BY license, sensor;
    UPDATE records SET (measured_until, since, violations, judged) = (
        SELECT MAX(r.started), MIN(r.started), COUNT(*) FILTER (WHERE r.verdict = 'violation'),
            COUNT(*) FILTER (WHERE r.verdict IN ('violation', 'compliant'))
        FROM watches w JOIN results r ON r.license = w.license AND r.sensor = w.sensor
            AND r.started BETWEEN w.started - {_SHORTEST_S} AND w.started
        WHERE w.license = records.license AND w.sensor = records.sensor);
    UPDATE records SET slots = '[[' || CAST(measured_until - {_SLOT_S} AS BIGINT) || ','
        || violations || ',' || judged || ']]' WHERE judged > 0;
    UPDATE watches SET heard_at = (SELECT c.received FROM records c
            WHERE c.license = watches.license AND c.sensor = watches.sensor)
        WHERE heard_at > {_LONGEST_S} + (SELECT MAX(received) FROM records)
"""


class Tally(NamedTuple):
    """The verdicts of one license at one sensor, in one interval or in many."""

    license: str
    sensor: str
    started: float
    duration_s: float
    violations: int
    compliant: int
    revision: int | None = None
    """The config revision under which they were judged, if known."""
    is_latest: bool = False
    """Nothing later has come from the sensor, whatever its clock says."""


@dataclass
class _Record:
    """A row of `records`."""

    license: str
    sensor: str
    received: float
    measured_until: float | None
    """By the sensor's clock."""
    period_s: float
    """The time to expect between two reports."""
    revision: int
    """Verdicts under an earlier revision were about other terms, and do not count."""
    violations: int
    judged: int
    since: float | None
    slots: str
    """JSON: the start, the violations and the judged intervals of each slot, newest first."""

    def add(self, tallies: list[Tally]) -> None:
        slots = {start: [bad, judged] for start, bad, judged in msgspec.json.decode(self.slots)}
        for tally in tallies:
            start = int(tally.started // _SLOT_S * _SLOT_S)
            if tally.is_latest and max(slots, default=0) > start + _SHORTEST_S:
                slots = _stepped_back(slots, start)
            self._follow_pace(tally)
            is_current = tally.revision is None or tally.revision >= self.revision
            if is_current and (judged := tally.violations + tally.compliant):
                counts = slots.setdefault(start, [0, 0])
                counts[0] += tally.violations
                counts[1] += judged
        self._keep_recent(slots)

    def _follow_pace(self, tally: Tally) -> None:
        end = tally.started + tally.duration_s
        gap_s = 0.0 if self.measured_until is None else end - self.measured_until
        if gap_s >= 0 or tally.is_latest:
            revisit_s = gap_s if gap_s <= _LONGEST_REVISIT_S else 0.0
            period_s = max(tally.duration_s, revisit_s, _PERIOD_DECAY * self.period_s)
            self.measured_until, self.period_s = end, round(period_s, 3)

    def _keep_recent(self, slots: dict[int, list[int]]) -> None:
        kept = []
        self.violations = self.judged = 0
        for start, (violations, judged) in sorted(slots.items(), reverse=True):
            age_s = (self.measured_until or 0) - start - _SLOT_S
            if age_s > (_SHORTEST_S if self.judged >= _ENOUGH_JUDGED else _LONGEST_S):
                break
            kept.append((start, violations, judged))
            self.violations += violations
            self.judged += judged
        self.since = float(kept[-1][0]) if kept else None
        self.slots = msgspec.json.encode(kept).decode()


_COLUMNS = [field.name for field in fields(_Record)]
_REPLACING = "ON CONFLICT (license, sensor) DO UPDATE SET " + ", ".join(
    f"{name} = excluded.{name}" for name in _COLUMNS[2:]
)


def add_to_records(db: Connection, tallies: Iterable[Tally], now_s: float) -> None:
    """Counts the tallies, each of which must come once. Call it in a transaction.

    A tally without verdicts still shows that the license is being measured.
    """
    by_watch = defaultdict(list)
    for tally in tallies:
        by_watch[tally.license, tally.sensor].append(tally)
    keys = [(*key, now_s) for key in sorted(by_watch)]
    locked = db.insert("records (license, sensor, received)", keys, _LOCKING)
    records = [_Record(**row) for row in locked]
    for record in records:
        record.add(by_watch[record.license, record.sensor])
    rows = [[getattr(record, name) for name in _COLUMNS] for record in records]
    db.insert(f"records ({', '.join(_COLUMNS)})", rows, _REPLACING)


def restart_records(db: Connection, sensor: str, changed: Collection[str], revision: int) -> None:
    """Empties the records of the licenses whose terms a config of this revision has changed."""
    # A sensor that has lost its state counts its revisions from 0 again.
    lowering = "UPDATE records SET revision = ? WHERE sensor = ? AND revision > ?"
    db.execute(lowering, revision, sensor, revision)
    for license in sorted(changed):
        db.execute(
            """UPDATE records SET revision = ?, violations = 0, judged = 0, since = NULL,
               slots = '[]' WHERE license = ? AND sensor = ?""",
            *(revision, license, sensor),
        )


def _stepped_back(slots: dict[int, list[int]], start: int) -> dict[int, list[int]]:
    """Moves the slots that a clock has left in the future into the one at `start`."""
    moved = [counts for each, counts in slots.items() if each >= start]
    past = {each: counts for each, counts in slots.items() if each < start}
    return past | {start: [sum(column) for column in zip(*moved, strict=True)]}
