"""Maintains `periods`, which stands for the intervals that have no row in `results`.

A row holds what a digest counted but its sensor did not send, or results that were rolled up. So
`results` and `periods` together count every interval once, as `hours` does alone.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from .database import Connection, Row
from .streams import note_pruned
from .summaries import ADDING_HOURS, HOUR_S, Stored, adding_sums, grouped, sums_of

ROLLED_S = 900
_ROWS_PER_STEP = 2000
_YOUNGEST_S = 900  # A backlog's results stay this long, in case the sensor repeats some.

# Version 2 of the schema. `unrolled` has at least the number of each license's routine results.
# Those that version 1 stored, up to `whole_until`, stay whole for as long as it would keep them.
PERIODS_SCHEMA = """
    CREATE TABLE periods (
        license TEXT NOT NULL, sensor TEXT NOT NULL, started FLOAT NOT NULL,
        digest TEXT NOT NULL, duration_s FLOAT NOT NULL,
        results BIGINT NOT NULL, violations BIGINT NOT NULL,
        measured BIGINT NOT NULL, bandwidth_sum_hz FLOAT NOT NULL,
        timed BIGINT NOT NULL, on_air_sum_pct FLOAT NOT NULL,
        low_hz FLOAT, high_hz FLOAT, limit_hz FLOAT, received FLOAT NOT NULL,
        PRIMARY KEY (license, sensor, started, digest));
    CREATE INDEX periods_by_age ON periods (received);
    CREATE INDEX hours_by_age ON hours (received);
    CREATE TABLE waiting_digests (
        received FLOAT NOT NULL, sensor TEXT NOT NULL, hash TEXT NOT NULL, body BYTEA NOT NULL,
        PRIMARY KEY (received, sensor, hash));
    CREATE TABLE unrolled (
        license TEXT NOT NULL, sensor TEXT NOT NULL, results BIGINT NOT NULL, rolled_until FLOAT,
        whole_until FLOAT NOT NULL DEFAULT -1e300, PRIMARY KEY (license, sensor));
    INSERT INTO unrolled (license, sensor, results, whole_until)
        SELECT license, sensor, 0, MAX(started) FROM results GROUP BY license, sensor
"""

_ROUTINE = """FROM results t WHERE license = ? AND sensor = ? AND started > ?
    AND verdict <> 'violation'"""
_FIGURES = ", ".join(name for name in Stored._fields if name != "body")
_WHOLE_STREAMS = """SELECT sensor, epoch, first_seq, pruned_seq FROM {} v
    JOIN streams ON sensor = column1 AND epoch = column2
    WHERE pruned_seq > 0 AND stored = last_seq - first_seq + 1"""
_ROLLED_UNTIL = """SELECT license, sensor, rolled_until FROM {} v
    JOIN unrolled ON license = column1 AND sensor = column2 WHERE rolled_until IS NOT NULL"""


class Period(NamedTuple):
    """A row of `periods`. From `results` on, it is like one of `hours`."""

    license: str
    sensor: str
    started: float
    digest: str
    """The digest's id. It is empty for rolled-up results."""
    duration_s: float
    results: int
    violations: int
    measured: int
    bandwidth_sum_hz: float
    timed: int
    on_air_sum_pct: float
    low_hz: float | None
    high_hz: float | None
    limit_hz: float | None
    received: float


def insert_new_periods(db: Connection, periods: list[Period]) -> list[Period]:
    """Stores and returns those that are not repeats."""
    by_key = {each[:4]: each for each in periods}
    tail = "ON CONFLICT DO NOTHING RETURNING license, sensor, started, digest"
    inserted = db.insert("periods", [by_key[key] for key in sorted(by_key)], tail)
    return [by_key[tuple(row.values())] for row in inserted]


def add_to_hours(db: Connection, periods: list[Period]) -> None:
    """Counts each period in the hour in which it began."""
    rows = [
        (p.license, p.sensor, p.started // HOUR_S * HOUR_S, *p[5:]) for p in periods if p.results
    ]
    while rows:  # One statement may change a row only once.
        distinct = {row[:3]: row for row in rows}
        db.insert("hours", [distinct[key] for key in sorted(distinct)], ADDING_HOURS)
        rows = [row for row in rows if distinct[row[:3]] is not row]


def count_unrolled(db: Connection, fresh: list[Stored]) -> None:
    counts = Counter((row.license, row.sensor) for row in fresh if row.verdict != "violation")
    db.insert(
        "unrolled (license, sensor, results)",
        [(*key, counts[key]) for key in sorted(counts)],
        "ON CONFLICT (license, sensor) DO UPDATE SET results = unrolled.results + excluded.results",
    )


def without_rolled_up(db: Connection, rows: list[Stored]) -> list[Stored]:
    """Leaves out repeats of results that were rolled up, as a restored backup may send them."""
    found = db.select_for(_WHOLE_STREAMS, list({row[:2] for row in rows}))
    gone = {(s["sensor"], s["epoch"]): range(s["first_seq"], s["pruned_seq"] + 1) for s in found}
    old = {row for row in rows if row.seq in gone.get(row[:2], ()) and row.verdict != "violation"}
    found = db.select_for(_ROLLED_UNTIL, list({(row.license, row.sensor) for row in old}))
    until_s = {(each["license"], each["sensor"]): each["rolled_until"] for each in found}
    # After a rewind, an old number comes with a later time.
    repeats = {row for row in old if row.started <= until_s.get((row.license, row.sensor), -1)}
    return [row for row in rows if row not in repeats] if repeats else rows


def roll_up(db: Connection, kept: int, is_free: str, now_s: float) -> Iterator[None]:
    """Replaces all but each license's `kept` latest routine results by their sums, in steps.

    `is_free` is the condition under which a result `t` may go.
    """
    for row in db.execute("SELECT * FROM unrolled WHERE results > ?", kept):
        watch, after_s = (row["license"], row["sensor"]), row["whole_until"]
        query = f"SELECT started {_ROUTINE} ORDER BY started DESC LIMIT 1 OFFSET {kept}"
        if edge := db.first(query, *watch, after_s):
            span_s = after_s, edge["started"]
            while _roll_some(db, watch, is_free, span_s, now_s) == _ROWS_PER_STEP:
                yield None
        db.execute(
            f"""UPDATE unrolled SET results = (SELECT COUNT(*) {_ROUTINE})
                WHERE license = ? AND sensor = ?""",
            *(*watch, after_s, *watch),
        )
        yield None


def _roll_some(
    db: Connection, watch: tuple[str, str], is_free: str, span_s: tuple[float, float], now_s: float
) -> int:
    with db.transaction():
        deleted: list[Row] = db.execute(
            f"""DELETE FROM results WHERE (sensor, epoch, seq) IN (
                    SELECT sensor, epoch, seq {_ROUTINE} AND started <= ? AND received + 0 < ?
                    AND {is_free} ORDER BY started LIMIT {_ROWS_PER_STEP})
                RETURNING {_FIGURES}""",
            *(*watch, *span_s, now_s - _YOUNGEST_S),
        )
        if rows := [Stored(**row, body=b"") for row in deleted]:
            slots = grouped(rows, lambda row: row.started // ROLLED_S * ROLLED_S)
            db.insert(
                "periods",
                [(*watch, started, "", ROLLED_S, *sums_of(some)) for started, some in slots],
                f"ON CONFLICT (license, sensor, started, digest) {adding_sums('periods')}",
            )
            note_pruned(db, deleted)
            query = "UPDATE unrolled SET rolled_until = ? WHERE license = ? AND sensor = ?"
            db.execute(query, max(row.started for row in rows), *watch)
    return len(deleted)
