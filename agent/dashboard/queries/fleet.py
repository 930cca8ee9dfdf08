"""Queries the sensors, their health, and the gaps in their results."""

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.streams import epoch_of, rewinds_of

from .listing import IS_OPEN, SHOWN_RESULT, Where, contains, paging, pattern, with_json

_MAX_VIOLATIONS = 12
_MAX_GAPS = 20
_MAX_SEARCHED = 20_000  # the latest sequence numbers that are searched for gaps

_MISSING = "last_seq - first_seq + 1 - stored"
_OPEN = f"SELECT sensor, COUNT(*) AS violations FROM watches w WHERE {IS_OPEN} GROUP BY sensor"


def _sum(column: str, table: str, condition: str = "TRUE") -> str:
    return f"(SELECT CAST(COALESCE(SUM({column}), 0) AS FLOAT) FROM {table} WHERE {condition})"


def _counts(condition: str) -> str:
    return f"""(SELECT COUNT(DISTINCT license) FROM watches WHERE {condition}) AS licenses,
        {_sum("stored", "streams", condition)} AS results,
        {_sum("duplicates", "streams", condition)} AS duplicates,
        {_sum(_MISSING, "streams", f"{condition} AND {_MISSING} > 0")} AS missing,
        {_sum("messages", "skipped", condition)} AS skipped"""


def fleet(db: Connection, search: str | None, page: int) -> Row:
    """Returns the fleet's totals, its first open violations, and one page of sensors."""
    where = Where()
    where.add_given(contains("sensor"), search and pattern(search))
    [count] = db.execute(f"SELECT COUNT(*) AS total FROM sensors {where}", *where.values)
    pages, limit = paging(count["total"], page)
    [totals] = db.execute(
        f"""SELECT (SELECT COUNT(*) FROM sensors) AS sensors,
            (SELECT COUNT(*) FROM sensors WHERE status = 'online') AS online,
            (SELECT COUNT(DISTINCT license) FROM watches w WHERE {IS_OPEN}) AS violations,
            {_counts("TRUE")}"""
    )
    violations = db.execute(
        f"""SELECT w.license, w.sensors, r.body AS result FROM (
                SELECT * FROM (
                    SELECT w.*, COUNT(*) OVER (PARTITION BY license) AS sensors,
                        ROW_NUMBER() OVER (PARTITION BY license ORDER BY sensor) AS place
                    FROM watches w WHERE {IS_OPEN}) w
                WHERE place = 1 ORDER BY license LIMIT {_MAX_VIOLATIONS}) w
            JOIN {SHOWN_RESULT} ORDER BY w.license"""
    )
    return {
        "totals": totals,
        "violations": with_json(violations, "result"),
        "sensors": _sensors(db, where, limit),
        **pages,
    }


def sensor(db: Connection, sensor_id: str) -> Row | None:
    """Returns one sensor with its latest streams and skipped messages, or None if unknown."""
    where = Where()
    where.add("sensor = ?", sensor_id)
    if not (found := _sensors(db, where, "")):
        return None
    streams = db.execute(
        f"""SELECT *, {_MISSING} AS missing FROM streams WHERE sensor = ? AND stored > 0
            ORDER BY received DESC LIMIT 5""",
        sensor_id,
    )
    return found[0] | {
        "streams": [_described(db, stream) for stream in streams],
        "skips": db.execute("SELECT * FROM skipped WHERE sensor = ? ORDER BY reason", sensor_id),
    }


def _sensors(db: Connection, where: Where, limit: str) -> list[Row]:
    """Lists the sensors with the most open violations first, then those that are not online."""
    order = "ORDER BY violations DESC, is_online, sensor"
    rows = db.execute(
        f"""SELECT sensor, status, heard_at, health, violations, {_counts("sensor = s.sensor")}
            FROM (
                SELECT sensor, status, heard_at, health, COALESCE(o.violations, 0) AS violations,
                    COALESCE(status, '') = 'online' AS is_online
                FROM sensors LEFT JOIN ({_OPEN}) o USING (sensor) {where} {order} {limit}) s
            {order}""",
        *where.values,
    )
    return with_json(rows, "health")


def _described(db: Connection, stream: Row) -> Row:
    name = stream["epoch"]
    return stream | {
        "epoch": epoch_of(name),
        "rewinds": rewinds_of(name),
        "gaps": _gaps(db, stream),
    }


def _gaps(db: Connection, stream: Row) -> list[Row]:
    """Returns the latest ranges of missing sequence numbers, except what retention deleted."""
    if stream["missing"] <= 0:
        return []
    # The inner LIMIT also makes PostgreSQL use the index. With a range, it would read all rows.
    return db.execute(
        f"""SELECT previous + 1 AS first_seq, seq - 1 AS last_seq FROM (
                SELECT seq, LAG(seq) OVER (ORDER BY seq) AS previous FROM (
                    SELECT seq FROM results WHERE sensor = ? AND epoch = ? AND seq >= ?
                    ORDER BY seq DESC LIMIT {_MAX_SEARCHED}) recent) numbers
            WHERE seq > previous + 1 ORDER BY seq DESC LIMIT {_MAX_GAPS}""",
        stream["sensor"],
        stream["epoch"],
        stream["pruned_seq"],
    )
