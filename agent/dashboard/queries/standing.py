"""Judges a license by its recent record, where a verdict tells of one interval only."""

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import is_stale

from .listing import IS_OPEN, SHOWN_RESULT, Where, as_json

# Where several sensors monitor a license, the earliest of their standings here is the license's.
STANDINGS = ("violation", "intermittent", "compliant", "inconclusive", "no_signal", "stale")
OFFENDING = "standing_rank <= 1"
# The share of violations, which ranks one violation in one interval below 54 in 60.
SEVERITY = "recent_violations / (judged + 5.0)"
_WORST_FIRST = f"standing_rank, is_stale, {SEVERITY} DESC, w.sensor"
_FEWEST_INTERMITTENT = 2
_LEAST_INTERMITTENT_PCT = 5


def judged_watches(now_s: float) -> str:
    """Returns `watches` as the table `w`, with each one's record, staleness and `standing_rank`."""
    stale = f"COALESCE({is_stale(now_s)}, TRUE)"
    return f"""(SELECT w.*, c.violations AS recent_violations, c.judged, c.since,
            c.received, c.measured_until + l.clock_behind_s AS measured_at, {stale} AS is_stale,
            CASE WHEN {IS_OPEN} OR 2 * c.violations > c.judged THEN 0
                WHEN c.violations >= {_FEWEST_INTERMITTENT}
                    AND 100 * c.violations >= {_LEAST_INTERMITTENT_PCT} * c.judged THEN 1
                WHEN {stale} THEN 5 WHEN w.verdict = 'compliant' THEN 2
                WHEN w.verdict = 'no_signal' THEN 4 ELSE 3 END AS standing_rank
        FROM watches w LEFT JOIN records c ON c.license = w.license AND c.sensor = w.sensor
            LEFT JOIN sensors s ON s.sensor = w.sensor
            LEFT JOIN liveness l ON l.sensor = w.sensor) w"""


def record_of(watch: Row) -> Row:
    """Describes a row of `judged_watches`."""
    times = [watch[name] for name in ("received", "measured_at") if watch[name] is not None]
    return {
        "sensor": watch["sensor"],
        "standing": STANDINGS[watch["standing_rank"]],
        "violations": watch["recent_violations"] or 0,
        "judged": watch["judged"] or 0,
        "since": watch["since"],
        "is_stale": bool(watch["is_stale"]),
        "reported_at": min(times, default=None),
    }


def worst_records(db: Connection, now_s: float, where: Where) -> dict[str, Row]:
    """Returns, by license, its highest-ranked sensor's record and the result that it rests on."""
    watches = db.execute(
        f"""SELECT w.*, r.body FROM (
                SELECT w.*,
                    ROW_NUMBER() OVER (PARTITION BY license ORDER BY {_WORST_FIRST}) AS place
                FROM {judged_watches(now_s)} {where}) w
            JOIN {SHOWN_RESULT} WHERE place = 1""",
        *where.values,
    )
    return {w["license"]: record_of(w) | {"result": _basis(db, w)} for w in watches}


def latest_violation(db: Connection, license_id: str, sensor: str) -> Row | None:
    return db.first(
        """SELECT epoch, seq, body FROM results WHERE license = ? AND sensor = ?
           AND verdict = 'violation' ORDER BY started DESC, seq DESC LIMIT 1""",
        *(license_id, sensor),
    )


def _basis(db: Connection, watch: Row) -> object:
    is_past = watch["standing_rank"] <= 1 and watch["decided_verdict"] != "violation"
    earlier = latest_violation(db, watch["license"], watch["sensor"]) if is_past else None
    return as_json((earlier or watch)["body"])
