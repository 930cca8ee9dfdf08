"""Lists the cases, worst first, and reads one with its alerts, evidence and history."""

import time
from dataclasses import dataclass

import msgspec

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.dashboard.storage.database import Connection, Row, marks
from bandwarden.agent.dashboard.storage.liveness import SENSORS_WITH_LIVENESS, sensor_state

from .listing import Where, as_json, contains, paging, pattern, searched_range

STATES = ("open", "acknowledged", "closed")
ORDERS = {
    "worst": "state = 'closed', is_raised DESC, severity DESC, alerts DESC, id",
    "latest": "last_alert DESC, id DESC",
    "frequency": "COALESCE(frequency_hz, 0), id",
}
_ALERTS_SHOWN = 20
_NO_ID = 2**62  # SQLite refuses a number that is much larger
_RESULTS_SEARCHED = 1000  # for one that has a spectrum
_SEARCHED = ("license", "holder", "call_sign", "site", "assignee", "band", "sensors")
_ALERTS = """SELECT a.*, e.name, e.due, e.problem, e.fetched, e.contents
    FROM case_alerts a LEFT JOIN case_evidence e ON e.alert = a.id WHERE a.case_id = ?"""


@dataclass(frozen=True)
class CaseFilter:
    """Selects cases. A field that is None selects all."""

    state: str | None = None
    """One of `STATES`, or "active" for all but the closed ones."""
    kind: str | None = None
    license: str | None = None
    sensor: str | None = None
    assignee: str | None = None
    search: str | None = None


def cases(db: Connection, chosen: CaseFilter, order: str, page: int) -> Row:
    where = _matching(chosen)
    counted = ", ".join(f"COUNT(*) FILTER (WHERE state = '{each}') AS {each}" for each in STATES)
    [counts] = db.execute(
        f"""SELECT {counted}, COUNT(*) FILTER (WHERE state = 'closed' AND is_raised = 1) AS raised
            FROM cases {where}""",
        *where.values,
    )
    closed_but_raised = counts.pop("raised")
    states = {None: STATES, "active": STATES[:2]}.get(chosen.state) or (chosen.state or "",)
    where.add(f"state IN ({marks(states)})", *states)
    pages, limit = paging(sum(counts[state] for state in states), page)
    query = f"SELECT * FROM cases {where} ORDER BY {ORDERS[order]} {limit}"
    listed = _described(db, db.execute(query, *where.values))
    return {"cases": listed, "counts": counts, "closed_but_raised": closed_but_raised, **pages}


def case(db: Connection, case_id: int, alert_id: str | None = None) -> Row | None:
    """Returns a case. `shown` is the chosen alert, or else the leading one, with a spectrum."""
    if not (row := db.first("SELECT * FROM cases WHERE id = ?", min(case_id, _NO_ID))):
        return None
    if not (
        shown := db.first(f"{_ALERTS} AND a.id = ?", case_id, alert_id or row["leading_alert"])
    ):
        return None
    latest = db.execute(f"{_ALERTS} ORDER BY a.raised DESC, a.id LIMIT {_ALERTS_SHOWN}", case_id)
    events = db.execute("SELECT * FROM case_events WHERE case_id = ? ORDER BY number", case_id)
    messages = {key: as_json(shown[key]) for key in ("raising", "clearing")}
    return _described(db, [row])[0] | {
        "shown": _alert(shown) | messages | {"spectrum": _spectrum(db, shown)},
        "latest_alerts": [_alert(each) for each in latest],
        "history": [_event(each) for each in events],
    }


def evidence_archive(db: Connection, case_id: int, alert_id: str) -> bytes | None:
    query = "SELECT archive FROM case_evidence WHERE alert = ? AND case_id = ?"
    return (db.first(query, alert_id, min(case_id, _NO_ID)) or {}).get("archive")


def _matching(chosen: CaseFilter) -> Where:
    where = Where()
    where.add_given("license = ?", chosen.license)
    where.add_given("assignee = ?", chosen.assignee)
    where.add_given("id IN (SELECT case_id FROM case_alerts WHERE sensor = ?)", chosen.sensor)
    if chosen.kind:
        where.add("license IS NULL" if chosen.kind == "emitter" else "license IS NOT NULL")
    if search := (chosen.search or "").strip():
        where.add(
            f"{' OR '.join(map(contains, _SEARCHED))} OR CAST(id AS TEXT) = ? "
            "OR frequency_hz BETWEEN ? AND ?",
            *[pattern(search)] * len(_SEARCHED),
            *(search.removeprefix("#"), *searched_range(search)),
        )
    return where


def _described(db: Connection, rows: list[Row]) -> list[Row]:
    if not rows:
        return []
    notes: dict[int, list[Row]] = {row["id"]: [] for row in rows}
    query = f"""SELECT * FROM case_events WHERE case_id IN ({marks(rows)})
        AND text IS NOT NULL AND action <> 'assigned' ORDER BY case_id, number"""
    for event in db.execute(query, *notes):
        notes[event["case_id"]].append(_event(event))
    heard = db.execute(
        f"""SELECT DISTINCT case_id FROM {SENSORS_WITH_LIVENESS} JOIN case_alerts a USING (sensor)
            WHERE case_id IN ({marks(rows)}) AND ended IS NULL
                AND {sensor_state(time.time())} = 'online'""",
        *notes,
    )
    stale = {row["id"] for row in rows if row["is_raised"]} - {row["case_id"] for row in heard}
    return [_case(r) | {"is_stale": r["id"] in stale, "notes": notes[r["id"]]} for r in rows]


def _case(row: Row) -> Row:
    plain = ("id", "state", "license", "frequency_hz", "reason", "severity", "alerts", "assignee")
    named = ("holder", "call_sign", "site", "closing_reason")
    emitter = {key: row[key] for key in ("band", "frequency_hz", "bandwidth_hz")}
    return {
        **{key: row[key] for key in (*plain, *named)},
        **{key: _time(row[key]) for key in ("since", "last_alert", "opened", "closed")},
        "emitter": emitter if row["license"] is None else None,
        "sensors": msgspec.json.decode(row["sensors"]),
        "is_raised": bool(row["is_raised"]),
    }


def _alert(row: Row) -> Row:
    evidence = row["name"] and {
        "id": row["name"],
        "state": "kept" if row["fetched"] else "missing" if row["due"] is None else "awaited",
        "fetched": _time(row["fetched"]),
        "problem": row["problem"],
        **msgspec.json.decode(row["contents"] or "{}"),
    }
    return {
        **{key: row[key] for key in ("id", "sensor", "reason")},
        **{key: _time(row[key]) for key in ("since", "raised", "ended")},
        "station": as_json(row["station"]),
        "evidence": evidence,
    }


def _event(row: Row) -> Row:
    return {"time": _time(row["time"]), **{key: row[key] for key in ("actor", "action", "text")}}


def _spectrum(db: Connection, alert: Row) -> object:
    """Returns the spectrum of the alert's violation nearest to its raising, or of its evidence."""
    until_s = alert["ended"] or 1e300
    for order, span_s in (
        ("ASC", (alert["raised"], until_s)),
        ("DESC", (alert["since"], alert["raised"])),
    ):
        found = db.first(
            f"""SELECT s.body FROM (
                    SELECT sensor, epoch, seq, started FROM results WHERE verdict = 'violation'
                        AND license = ? AND sensor = ? AND started BETWEEN ? AND ?
                    ORDER BY started {order} LIMIT {_RESULTS_SEARCHED}) r
                JOIN spectra s USING (sensor, epoch, seq) ORDER BY r.started {order} LIMIT 1""",
            *(alert["license"], alert["sensor"], *span_s),
        )
        if found:
            return as_json(found["body"])
    kept = db.first("SELECT spectrum FROM case_evidence WHERE alert = ?", alert["id"])
    return kept and as_json(kept["spectrum"])


def _time(unix_s: float | None) -> str | None:
    return None if unix_s is None else utc_text(unix_s)
