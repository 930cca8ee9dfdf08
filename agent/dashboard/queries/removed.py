"""Queries the licenses that a sensor no longer monitors, whose results are still stored."""

from bandwarden.agent.dashboard.storage.database import Connection, Row

from .listing import Where, as_json, contains, paging, pattern
from .standing import latest_violation

_VIOLATIONS = """(SELECT CAST(COALESCE(SUM(violations), 0) AS BIGINT) FROM hours h
    WHERE h.license = c.license AND h.sensor = c.sensor)"""
_IS_REMOVED = """NOT EXISTS (SELECT 1 FROM watches w
        WHERE w.license = c.license AND w.sensor = c.sensor)
    AND EXISTS (SELECT 1 FROM results r WHERE r.license = c.license AND r.sensor = c.sensor)"""


def count_removed(db: Connection, search: str | None, sensor: str | None) -> int:
    where = _matching(search, sensor)
    [row] = db.execute(f"SELECT COUNT(*) AS n FROM records c {where}", *where.values)
    return int(row["n"])


def removed_licenses(db: Connection, search: str | None, sensor: str | None, page: int) -> Row:
    """Returns one page, with a row for each license and sensor, the last removed first."""
    where = _matching(search, sensor)
    pages, limit = paging(count_removed(db, search, sensor), page)
    rows = db.execute(
        f"""SELECT c.*, {_VIOLATIONS} AS stored_violations FROM (
                SELECT license, sensor, received FROM records c {where}
                ORDER BY received DESC, license, sensor {limit}) c
            ORDER BY received DESC, license, sensor""",
        *where.values,
    )
    listed = []
    for watch in (_as_watch(db, row) for row in rows):
        record = watch["record"] | {"result": watch["result"]}
        own = {name: watch[name] for name in ("license", "verdict", "heard_at", "result")}
        listed.append(own | {"sensors": 1, "record": record})
    return {"licenses": listed, **pages}


def removed_watches(db: Connection, license_id: str, first: str | None, limit: int) -> list[Row]:
    """Describes a license as each sensor that has dropped it last saw it, `first` before all."""
    rows = db.execute(
        f"""SELECT license, sensor, received, {_VIOLATIONS} AS stored_violations FROM records c
            WHERE license = ? AND {_IS_REMOVED}
            ORDER BY sensor = ? DESC, stored_violations DESC, sensor LIMIT {limit}""",
        *(license_id, first or ""),
    )
    watches = [_as_watch(db, row) for row in rows]
    return [{name: w[name] for name in w if name != "license"} for w in watches]


def _matching(search: str | None, sensor: str | None) -> Where:
    where = Where()
    where.add(_IS_REMOVED)
    where.add_given("sensor = ?", sensor)
    if search:
        where.add(f"{contains('license')} OR {contains('sensor')}", *[pattern(search)] * 2)
    return where


def _as_watch(db: Connection, row: Row) -> Row:
    """Shows the last violation, which is what a removed license is looked up for."""
    key = (row["license"], row["sensor"])
    [latest] = db.execute(
        """SELECT epoch, seq, verdict, body FROM results WHERE license = ? AND sensor = ?
           ORDER BY started DESC, seq DESC LIMIT 1""",
        *key,
    )
    violation = latest_violation(db, *key)
    shown = violation or latest
    return {
        "license": row["license"],
        "sensor": row["sensor"],
        "verdict": "violation" if violation else latest["verdict"],
        "latest_verdict": latest["verdict"],
        "heard_at": None,
        "epoch": shown["epoch"],
        "seq": shown["seq"],
        "result": as_json(shown["body"]),
        "record": {
            "sensor": row["sensor"],
            "standing": "removed",
            "violations": row["stored_violations"],
            "reported_at": row["received"],
        },
    }
