"""Queries the sensors: their state, their health, and the gaps in their results."""

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import is_health_overdue, sensor_state
from bandwarden.agent.dashboard.storage.streams import epoch_of, rewinds_of

from .health import problems, recent_incidents
from .listing import IS_OPEN, Where, with_json
from .standing import OFFENDING, judged_watches

_MAX_GAPS = 20
_MAX_SEARCHED = 20_000  # the latest sequence numbers that are searched for gaps
_MAX_QUARANTINED = 10

_ABSENT = "last_seq - first_seq + 1 - stored"
# An earlier release may have stored a faulty number, which is no loss.
_MISSING = f"CASE WHEN {_ABSENT} BETWEEN 1 AND 1000000000 THEN {_ABSENT} ELSE 0 END"
_SUM = "CAST(COALESCE(SUM({}), 0) AS FLOAT) AS {}".format
SKIPPED_SUM = _SUM("messages", "skipped")
DELIVERY_SUMS = ", ".join(
    (_SUM("stored", "results"), _SUM("duplicates", "duplicates"), _SUM(_MISSING, "missing"))
)
_COUNTS = ("licenses", "violations", "violating", "stale", "results", "duplicates", "missing")


def assessed_sensors(db: Connection, now_s: float, sensor_id: str | None = None) -> list[Row]:
    """Lists the sensors, or one of them, with its counts, `state`, `problems` and `condition`."""
    where = Where()
    where.add_given("sensor = ?", sensor_id)
    counts = ", ".join(f"COALESCE({name}, 0) AS {name}" for name in (*_COUNTS, "skipped"))
    rows = db.execute(
        f"""SELECT sensor, status, heard_at, health, health_at, {counts},
                {sensor_state(now_s)} AS state, {is_health_overdue(now_s)} AS is_health_overdue,
                COALESCE(clock_behind_s, 0) AS clock_behind_s
            FROM sensors s LEFT JOIN liveness l USING (sensor)
            LEFT JOIN (SELECT sensor, COUNT(*) AS licenses,
                    COUNT(*) FILTER (WHERE {IS_OPEN}) AS violations,
                    COUNT(*) FILTER (WHERE {OFFENDING}) AS violating,
                    COUNT(*) FILTER (WHERE is_stale) AS stale
                FROM {judged_watches(now_s)} {where} GROUP BY sensor) w USING (sensor)
            LEFT JOIN (SELECT sensor, {DELIVERY_SUMS} FROM streams {where} GROUP BY sensor) t
                USING (sensor)
            LEFT JOIN (SELECT sensor, {SKIPPED_SUM} FROM skipped {where} GROUP BY sensor) k
                USING (sensor) {where}""",
        *where.values * 4,
    )
    incidents = recent_incidents(db, sensor_id, now_s)
    for row in rows:
        row["problems"] = found = problems(row, incidents.get(row["sensor"], {}))
        is_known = row["state"] == "online" and row["health"]
        row["condition"] = found[0]["tone"] if found else "good" if is_known else "unknown"
        del row["is_health_overdue"]
    return rows


def sensor(db: Connection, sensor_id: str, now_s: float) -> Row | None:
    """Returns one sensor with its latest streams and faulty messages, or None if unknown."""
    if not (found := with_json(assessed_sensors(db, now_s, sensor_id), "health")):
        return None
    streams = db.execute(
        f"""SELECT *, {_MISSING} AS missing FROM streams WHERE sensor = ? AND stored > 0
            ORDER BY received DESC, epoch DESC LIMIT 5""",
        sensor_id,
    )
    return found[0] | {
        "streams": [_described(db, stream) for stream in streams],
        "skips": db.execute("SELECT * FROM skipped WHERE sensor = ? ORDER BY reason", sensor_id),
        "quarantined": quarantined(db, sensor_id),
    }


def quarantined(db: Connection, sensor_id: str) -> list[Row]:
    """Lists a sensor's latest faulty messages. The empty id has those of no known sensor."""
    return db.execute(
        f"""SELECT sensor, digest, received, topic, reason, detail, size FROM quarantine
            WHERE sensor = ? ORDER BY received DESC, digest LIMIT {_MAX_QUARANTINED}""",
        sensor_id,
    )


def quarantined_payload(db: Connection, sensor_id: str, digest: str) -> bytes | None:
    query = "SELECT payload FROM quarantine WHERE sensor = ? AND digest = ?"
    return (db.first(query, sensor_id, digest) or {}).get("payload")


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
