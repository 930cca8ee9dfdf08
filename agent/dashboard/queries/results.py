"""Queries stored results: page by page, as a time series, or one with its spectrum."""

from dataclasses import dataclass

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.streams import rewinds_by_epoch, stream_name
from bandwarden.agent.dashboard.storage.summaries import HOUR_S
from bandwarden.core.base.errors import InputError

from .listing import Where, as_json

MAX_RESULTS = 10_000
_MAX_POINTS = 360
_LONGEST_EXACT_S = 86400  # a longer history is read from the hourly summaries

_EXACT = """COUNT(*) AS results, COUNT(*) FILTER (WHERE verdict = 'violation') AS violations,
    AVG(bandwidth_hz) AS hz, AVG(on_air_pct) AS on_air_pct"""
_HOURLY = """CAST(SUM(results) AS BIGINT) AS results, CAST(SUM(violations) AS BIGINT) AS violations,
    SUM(bandwidth_sum_hz) / NULLIF(SUM(measured), 0) AS hz,
    SUM(on_air_sum_pct) / NULLIF(SUM(timed), 0) AS on_air_pct"""


@dataclass(frozen=True)
class ResultFilter:
    """Selects results. A field that is None selects all."""

    license: str | None = None
    sensor: str | None = None
    verdict: str | None = None
    since_s: float | None = None
    until_s: float | None = None


def page_of_results(
    db: Connection, result_filter: ResultFilter, limit: int, before: str | None
) -> tuple[list[msgspec.Raw], str | None]:
    """Returns results, newest first, and the `before` of the next page if there is one."""
    where = Where()
    where.add_given("license = ?", result_filter.license)
    where.add_given("sensor = ?", result_filter.sensor)
    where.add_given("verdict = ?", result_filter.verdict)
    where.add_given("started >= ?", result_filter.since_s)
    where.add_given("started < ?", result_filter.until_s)
    key = ("started" if result_filter.license else "received", "seq", "sensor", "epoch")
    if before:
        cursor = _decode_cursor(before)
        where.add(f"{key[0]} <= ? AND ({', '.join(key)}) < (?, ?, ?, ?)", cursor[0], *cursor)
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
    """Returns a time series that ends at the latest result, as the sensor's clock may be wrong."""
    table, figures = ("results", _EXACT) if span_s <= _LONGEST_EXACT_S else ("hours", _HOURLY)
    watch = (license_id, sensor)
    latest = db.first("SELECT started FROM watches WHERE license = ? AND sensor = ?", *watch)
    latest = latest or db.first(  # a removed license
        "SELECT MAX(started) AS started FROM results WHERE license = ? AND sensor = ?", *watch
    )
    end_s = (latest and latest["started"]) or 0.0
    chosen = f"FROM {table} WHERE license = ? AND sensor = ? AND started BETWEEN ? AND ?"
    values = (*watch, end_s - span_s, end_s)
    first = db.first(f"SELECT started {chosen} ORDER BY started LIMIT 1", *values)
    step_s = max((end_s - first["started"]) / _MAX_POINTS, 1e-3) if first else HOUR_S
    points = db.execute(
        f"""SELECT CAST(started / ? AS BIGINT) AS step, MIN(started) AS started, {figures},
                MIN(low_hz) AS low_hz, MAX(high_hz) AS high_hz, MAX(limit_hz) AS limit_hz
            {chosen} GROUP BY 1 ORDER BY 1""",
        step_s,
        *values,
    )
    return {
        "points": [{k: v for k, v in point.items() if k != "step"} for point in points],
        "is_hourly": table == "hours",
    }


def report(
    db: Connection, sensor: str, epoch: str, seq: int, started_s: float | None = None
) -> Row | None:
    """Returns one result with its spectrum.

    Spectra may be rate limited, so a result without its own gets the latest one of the hour before
    it that has the same verdict. Of several results with one number, `started_s` chooses one, and
    the default is the first.
    """
    rewinds = rewinds_by_epoch(db, [sensor]).get((sensor, epoch), 0)
    query = "SELECT * FROM results WHERE (sensor, epoch, seq) = (?, ?, ?)"
    rows = (db.first(query, sensor, stream_name(epoch, n), seq) for n in range(rewinds + 1))
    if not (row := next((r for r in rows if r and started_s in (None, r["started"])), None)):
        return None
    key = (sensor, row["epoch"], seq)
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


def _decode_cursor(before: str) -> tuple[float, int, str, str]:
    try:
        cursor = msgspec.json.decode(bytes.fromhex(before), type=tuple[float, int, str, str])
        if 0 <= cursor[1] < 2**63 and "\0" not in cursor[2] + cursor[3]:
            return cursor
    except (ValueError, msgspec.DecodeError):
        pass
    raise InputError("before must be the `next` of an earlier answer")
