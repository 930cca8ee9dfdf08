"""Queries a license's figures over time, from its results and from their summaries."""

import math

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.summaries import HOUR_S

_MAX_POINTS = 360
_LONGEST_EXACT_S = 86400  # a longer history is read from the hourly summaries

_OF_WATCH = "WHERE license = ? AND sensor = ?"
_IN_SPAN = f"{_OF_WATCH} AND started BETWEEN ? AND ?"
_SUMS = """started, results, violations, measured, bandwidth_sum_hz, timed, on_air_sum_pct,
    low_hz, high_hz, limit_hz"""
_OF_RESULTS = f"""SELECT started, 1 AS results,
        CASE WHEN verdict = 'violation' THEN 1 ELSE 0 END AS violations,
        CASE WHEN bandwidth_hz IS NULL THEN 0 ELSE 1 END AS measured,
        bandwidth_hz AS bandwidth_sum_hz, CASE WHEN on_air_pct IS NULL THEN 0 ELSE 1 END AS timed,
        on_air_pct AS on_air_sum_pct, low_hz, high_hz, limit_hz
    FROM results {_IN_SPAN}"""
_FIGURES = """MIN(started) AS started, CAST(SUM(results) AS BIGINT) AS results,
    CAST(SUM(violations) AS BIGINT) AS violations,
    SUM(bandwidth_sum_hz) / NULLIF(SUM(measured), 0) AS hz,
    SUM(on_air_sum_pct) / NULLIF(SUM(timed), 0) AS on_air_pct,
    MIN(low_hz) AS low_hz, MAX(high_hz) AS high_hz, MAX(limit_hz) AS limit_hz"""
# A cast rounds in PostgreSQL and truncates in SQLite, which may lack FLOOR.
_FLOOR = "CAST(steps AS BIGINT) - CASE WHEN CAST(steps AS BIGINT) > steps THEN 1 ELSE 0 END"


def history(db: Connection, license_id: str, sensor: str, span_s: float) -> Row:
    """Returns a time series that ends at the latest report, as the sensor's clock may be wrong.

    `period_s` is the time that each point stands for, or 0 if the points are of single results.
    """
    end_s = _end_s(db, license_id, sensor)
    span = (license_id, sensor, end_s - span_s, end_s)
    is_hourly = span_s > _LONGEST_EXACT_S
    if is_hourly:
        parts, period_s = [f"SELECT {_SUMS} FROM hours {_IN_SPAN}"], float(HOUR_S)
    else:
        parts = [_OF_RESULTS, f"SELECT {_SUMS} FROM periods {_IN_SPAN}"]
        [longest] = db.execute(f"SELECT MAX(duration_s) AS s FROM periods {_IN_SPAN}", *span)
        period_s = longest["s"] or 0.0
    rows, values = f"({' UNION ALL '.join(parts)}) r", span * len(parts)
    [first] = db.execute(f"SELECT MIN(started) AS started FROM {rows}", *values)
    step_s = max((end_s - (first["started"] or end_s)) / _MAX_POINTS, 1e-3)
    if period_s and not is_hourly:  # A period's results belong to the same point as its digest.
        step_s = period_s = period_s * math.ceil(step_s / period_s)
    points = db.execute(
        f"""SELECT {_FLOOR} AS step, {_FIGURES}
            FROM (SELECT r.*, (started + 0.0005) / ? AS steps FROM {rows}) r
            GROUP BY 1 ORDER BY 1""",
        step_s,
        *values,
    )
    return {
        "points": [{k: v for k, v in point.items() if k != "step"} for point in points],
        "is_hourly": is_hourly,
        "period_s": period_s,
    }


def _end_s(db: Connection, *watch: str) -> float:
    result = db.first(f"SELECT started FROM watches {_OF_WATCH}", *watch)
    result = result or db.first(  # a removed license
        f"SELECT MAX(started) AS started FROM results {_OF_WATCH}", *watch
    )
    started_s = (result and result["started"]) or 0.0
    # The latest result may be a day older than the latest digest. A clock's step is not followed.
    [period] = db.execute(
        f"SELECT MAX(started) AS started FROM periods {_IN_SPAN}",
        *(*watch, started_s, started_s + 3 * _LONGEST_EXACT_S if started_s else 1e300),
    )
    return float(period["started"] or started_s)
