"""Queries the first page: the fleet's totals, the worst offenders and the sensors."""

from bandwarden.agent.dashboard.storage.database import Connection, Row, marks

from .listing import IS_OPEN, PAGE_SIZE, SHOWN_RESULT, Where, paging, with_json
from .sensors import DELIVERY_SUMS, SKIPPED_SUM, assessed_sensors, quarantined
from .standing import OFFENDING, SEVERITY, STANDINGS, judged_watches, worst_records

_MAX_VIOLATIONS = 12
_MAX_OFFENDERS = 6
_STATES = ("offline", "silent", "online")
_CONDITIONS = ("bad", "warning", "unknown", "good")


def fleet(db: Connection, search: str | None, page: int, only_troubled: bool, now_s: float) -> Row:
    """Returns the fleet's totals, its offenders, and one page of sensors."""
    sensors = sorted(assessed_sensors(db, now_s), key=_urgency)
    wanted = (search or "").strip().lower()
    matching = [
        each
        for each in sensors
        if wanted in each["sensor"].lower() and (_is_troubled(each) or not only_troubled)
    ]
    if not only_troubled:
        matching.sort(key=lambda each: -each["violations"])
    pages, _ = paging(len(matching), page)
    first = (pages["page"] - 1) * PAGE_SIZE
    return {
        "totals": _totals(db, sensors, now_s),
        "violations": _open_violations(db),
        "offenders": _offenders(db, now_s),
        "quarantined": quarantined(db, ""),
        "sensors": with_json(matching[first : first + PAGE_SIZE], "health"),
        **pages,
    }


def _is_troubled(sensor: Row) -> bool:
    return sensor["state"] != "online" or bool(sensor["problems"])


def _urgency(sensor: Row) -> tuple[object, ...]:
    condition = _CONDITIONS.index(sensor["condition"])
    return _STATES.index(sensor["state"]), condition, sensor["sensor"]


def _totals(db: Connection, sensors: list[Row], now_s: float) -> Row:
    [totals] = db.execute(
        f"""SELECT * FROM (SELECT {DELIVERY_SUMS} FROM streams) t,
            (SELECT {SKIPPED_SUM} FROM skipped) k,
            (SELECT COUNT(*) AS licenses, COUNT(*) FILTER (WHERE open > 0) AS violations,
                    COUNT(*) FILTER (WHERE {OFFENDING}) AS violating,
                    COUNT(*) FILTER (WHERE standing_rank = {STANDINGS.index("stale")}) AS stale
                FROM (SELECT MIN(standing_rank) AS standing_rank,
                        COUNT(*) FILTER (WHERE {IS_OPEN}) AS open
                    FROM {judged_watches(now_s)} GROUP BY license) l) w"""
    )
    reporting = [each for each in sensors if each["state"] == "online"]
    return totals | {
        "sensors": len(sensors),
        "online": sum(each["status"] == "online" for each in sensors),
        "reporting": len(reporting),
        "silent": sum(each["state"] == "silent" for each in sensors),
        "with_problems": sum(bool(each["problems"]) for each in reporting),
    }


def _offenders(db: Connection, now_s: float) -> list[Row]:
    """Lists the licenses with the worst recent records, the worst first."""
    rows = db.execute(
        f"""SELECT license, COUNT(*) AS sensors
            FROM {judged_watches(now_s)} WHERE {OFFENDING} GROUP BY license
            ORDER BY MIN(standing_rank), MIN(CASE WHEN is_stale THEN 1 ELSE 0 END),
                MAX({SEVERITY}) DESC, license LIMIT {_MAX_OFFENDERS}"""
    )
    names = [row["license"] for row in rows]
    where = Where()
    where.add(f"license IN ({marks(names)})", *names)
    records = worst_records(db, now_s, where) if rows else {}
    return [row | {"record": records[row["license"]]} for row in rows if row["license"] in records]


def _open_violations(db: Connection) -> list[Row]:
    violations = db.execute(
        f"""SELECT w.license, w.sensors, r.body AS result FROM (
                SELECT * FROM (
                    SELECT w.*, COUNT(*) OVER (PARTITION BY license) AS sensors,
                        ROW_NUMBER() OVER (PARTITION BY license ORDER BY sensor) AS place
                    FROM watches w WHERE {IS_OPEN}) w
                WHERE place = 1 ORDER BY license LIMIT {_MAX_VIOLATIONS}) w
            JOIN {SHOWN_RESULT} ORDER BY w.license"""
    )
    return with_json(violations, "result")
