"""Stored results: in pages, over time, and one with its spectrum."""

from dataclasses import dataclass

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.summaries import HOUR_S
from bandwarden.core.base.errors import InputError

from .listing import Where, as_json

MOST_RESULTS = 10_000
_MOST_POINTS = 360
_LONGEST_EXACT_S = 86400  # a longer history comes from the hourly figures

_EXACT = """COUNT(*) AS results, COUNT(*) FILTER (WHERE verdict = 'violation') AS violations,
    AVG(bandwidth_hz) AS hz, AVG(on_air_pct) AS on_air_pct"""
_HOURLY = """CAST(SUM(results) AS BIGINT) AS results, CAST(SUM(violations) AS BIGINT) AS violations,
    SUM(bandwidth_sum_hz) / NULLIF(SUM(measured), 0) AS hz,
    SUM(on_air_sum_pct) / NULLIF(SUM(timed), 0) AS on_air_pct"""


@dataclass(frozen=True)
class Choice:
    license: str | None = None
    sensor: str | None = None
    verdict: str | None = None
    since_s: float | None = None
    until_s: float | None = None


def page_of_results(
    db: Connection, choice: Choice, limit: int, before: str | None
) -> tuple[list[msgspec.Raw], str | None]:
    """Newest first, and what `before` must be for the next page, if there is one."""
    where = Where()
    where.add_given("license = ?", choice.license)
    where.add_given("sensor = ?", choice.sensor)
    where.add_given("verdict = ?", choice.verdict)
    where.add_given("started >= ?", choice.since_s)
    where.add_given("started < ?", choice.until_s)
    key = ("started" if choice.license else "received", "seq", "sensor", "epoch")
    if before:
        place = _place(before)
        where.add(f"{key[0]} <= ? AND ({', '.join(key)}) < (?, ?, ?, ?)", place[0], *place)
    rows = db.execute(
        f"""SELECT {", ".join(key)}, body FROM results {where}
            ORDER BY {" DESC, ".join(key)} DESC LIMIT {limit + 1}""",
        *where.values,
    )
    following = None
    if len(rows) > limit:
        following = msgspec.json.encode([rows[limit - 1][name] for name in key]).hex()
    return [as_json(row["body"]) for row in rows[:limit]], following


def history(db: Connection, license_id: str, sensor: str, span_s: float) -> Row:
    """The span ends with the latest result, whatever the sensor's clock said."""
    table, figures = ("results", _EXACT) if span_s <= _LONGEST_EXACT_S else ("hours", _HOURLY)
    watch = (license_id, sensor)
    latest = db.first("SELECT started FROM watches WHERE license = ? AND sensor = ?", *watch)
    end_s = latest["started"] if latest else 0.0
    chosen = f"FROM {table} WHERE license = ? AND sensor = ? AND started BETWEEN ? AND ?"
    values = (*watch, end_s - span_s, end_s)
    first = db.first(f"SELECT started {chosen} ORDER BY started LIMIT 1", *values)
    step_s = max((end_s - first["started"]) / _MOST_POINTS, 1e-3) if first else HOUR_S
    points = db.execute(
        f"""SELECT CAST(started / ? AS BIGINT) AS step, MIN(started) AS started, {figures},
                MIN(low_hz) AS low_hz, MAX(high_hz) AS high_hz, MAX(limit_hz) AS limit_hz
            {chosen} GROUP BY 1 ORDER BY 1""",
        step_s,
        *values,
    )
    return {"points": [{k: v for k, v in point.items() if k != "step"} for point in points]}


def report(db: Connection, sensor: str, epoch: str, seq: int) -> Row | None:
    """Spectra may be rationed, so a violation without its own gets the last one before it."""
    key = (sensor, epoch, seq)
    if not (row := db.first("SELECT * FROM results WHERE (sensor, epoch, seq) = (?, ?, ?)", *key)):
        return None
    spectrum = db.first(
        """SELECT s.body FROM results r JOIN spectra s USING (sensor, epoch, seq, license)
           WHERE r.license = ? AND r.sensor = ? AND r.epoch = ? AND r.seq <= ? AND r.verdict = ?
               AND r.started BETWEEN ? AND ?
           ORDER BY r.started DESC, r.seq DESC LIMIT 1""",
        *(row["license"], *key, row["verdict"], row["started"] - HOUR_S, row["started"]),
    )
    return {
        "result": as_json(row["body"]),
        "received": row["received"],
        "spectrum": spectrum and as_json(spectrum["body"]),
    }


def _place(before: str) -> tuple[float, int, str, str]:
    try:
        place = msgspec.json.decode(bytes.fromhex(before), type=tuple[float, int, str, str])
        if 0 <= place[1] < 2**63 and "\0" not in place[2] + place[3]:
            return place
    except (ValueError, msgspec.DecodeError):
        pass
    raise InputError("before must be the `next` of an earlier answer")
