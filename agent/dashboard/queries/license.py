"""Queries one license: its sensors' views of it, its spectrum, violations and alerts."""

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.streams import epoch_of, rewinds_by_epoch

from .listing import EFFECTIVE_VERDICT, SHOWN_RESULT, as_json
from .removed import removed_watches
from .standing import judged_watches, record_of

_MAX_SENSORS = 50
_MAX_RECENT = 5
# By exact shares, the page would flip between two sensors that both see an offender.
_STEADY_ORDER = "standing_rank, is_stale, 2 * recent_violations > judged DESC, w.sensor"


def license(db: Connection, license_id: str, sensor: str | None, now_s: float) -> Row | None:
    """Returns a license as `sensor`, or else its highest-ranked sensor, measures it."""
    watches = _watches(db, license_id, sensor, now_s)
    if not watches or sensor not in (None, watches[0]["sensor"]):
        return None
    shown, *others = watches
    watch = (license_id, shown["sensor"])
    of_watch = "WHERE license = ? AND sensor = ?"
    spectrum = db.first(
        "SELECT body FROM spectra WHERE sensor = ? AND epoch = ? AND seq = ? AND license = ?",
        *(shown["sensor"], shown["epoch"], shown["seq"], license_id),
    ) or db.first(
        f"SELECT body FROM spectra {of_watch} ORDER BY received DESC, seq DESC LIMIT 1", *watch
    )
    violations = db.execute(
        f"""SELECT body FROM results {of_watch} AND verdict = 'violation'
            ORDER BY started DESC, seq DESC LIMIT {_MAX_RECENT}""",
        *watch,
    )
    alerts = db.execute(
        f"SELECT body FROM alerts {of_watch} ORDER BY received DESC LIMIT {_MAX_RECENT}", *watch
    )
    return shown | {
        "epoch": epoch_of(shown["epoch"]),
        "spectrum": spectrum and as_json(spectrum["body"]),
        "others": [other | {"epoch": epoch_of(other["epoch"])} for other in others],
        "violations": [as_json(row["body"]) for row in violations],
        "alerts": [as_json(row["body"]) for row in alerts],
        "replaced_evidence": _replaced_evidence(db, *watch),
    }


def _replaced_evidence(db: Connection, license_id: str, sensor: str) -> list[Row]:
    """Lists the alerts whose evidence id a rewound sensor has since given to another alert."""
    if not rewinds_by_epoch(db, [sensor]):
        return []
    latest: dict[str, tuple[str, object]] = {}
    replaced = []
    query = "SELECT license, body FROM alerts WHERE sensor = ? ORDER BY received"
    for row in db.execute(query, sensor):
        alert = msgspec.json.decode(row["body"])
        if alert.get("state") == "raised" and isinstance(name := alert.get("evidence"), str):
            own = (row["license"], alert.get("time"))
            if (earlier := latest.get(name, own)) != own and earlier[0] == license_id:
                replaced.append({"evidence": name, "time": earlier[1]})
            latest[name] = own
    return replaced


def _watches(db: Connection, license_id: str, first: str | None, now_s: float) -> list[Row]:
    """Describes a license as each of its present and past sensors sees it, the worst first."""
    rows = db.execute(
        f"""SELECT w.*, {EFFECTIVE_VERDICT} AS effective_verdict,
                r.epoch AS shown_epoch, r.seq AS shown_seq, r.body
            FROM (SELECT w.*, CASE WHEN sensor = ? THEN -1 ELSE standing_rank END AS rank
                FROM {judged_watches(now_s)} WHERE license = ?
                ORDER BY rank, {_STEADY_ORDER} LIMIT {_MAX_SENSORS}) w
            JOIN {SHOWN_RESULT} ORDER BY rank, {_STEADY_ORDER}""",
        *(first or "", license_id),
    )
    watches = [
        {
            "sensor": row["sensor"],
            "verdict": row["effective_verdict"],
            "latest_verdict": row["verdict"],
            "heard_at": row["heard_at"],
            "epoch": row["shown_epoch"],
            "seq": row["shown_seq"],
            "result": as_json(row["body"]),
            "record": record_of(row),
        }
        for row in rows
    ]
    watches += removed_watches(db, license_id, first, _MAX_SENSORS)
    return sorted(watches, key=lambda watch: watch["sensor"] != first)
