"""Queries the list of licenses, and the details of one license."""

from contextlib import suppress

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row, marks
from bandwarden.agent.dashboard.storage.streams import epoch_of, rewinds_by_epoch
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import parse_hertz

from .listing import (
    EFFECTIVE_VERDICT,
    RANK,
    RANKED,
    SHOWN_RESULT,
    Where,
    as_json,
    contains,
    paging,
    pattern,
    with_json,
)

ORDERS = {
    "verdict": "CASE rank WHEN 1 THEN 2 WHEN 2 THEN 1 ELSE rank END",
    "license": "license",
    "frequency": "frequency_hz NULLS LAST",
    "heard": "heard_at DESC NULLS LAST",
}
_NEAR_HZ = 6000
_MAX_SENSORS = 50
_MAX_RECENT = 5


def licenses(
    db: Connection,
    search: str | None,
    sensor: str | None,
    verdict: str | None,
    order: str,
    page: int,
) -> Row:
    """Returns one page of licenses, each with the result of its highest-ranked sensor."""
    where = Where()
    where.add_given("w.sensor = ?", sensor)
    if search:
        _add_search(where, search)
    grouped = f"""(SELECT license, MIN({RANK}) AS rank, COUNT(*) AS sensors,
        MAX(heard_at) AS heard_at, MIN(frequency_hz) AS frequency_hz
        FROM watches w {where} GROUP BY license) l"""
    counts = dict.fromkeys(RANKED, 0)
    for row in db.execute(
        f"SELECT rank, COUNT(*) AS n FROM {grouped} GROUP BY rank", *where.values
    ):
        counts[RANKED[row["rank"]]] = row["n"]
    pages, limit = paging(counts[verdict] if verdict else sum(counts.values()), page)
    only = f"WHERE rank = {RANKED.index(verdict)}" if verdict else ""
    listed = db.execute(
        f"SELECT * FROM {grouped} {only} ORDER BY {ORDERS[order]}, license {limit}", *where.values
    )
    results = _best_results(db, where, [row["license"] for row in listed]) if listed else {}
    for row in listed:
        row["verdict"] = RANKED[row.pop("rank")]
        row["result"] = as_json(results.get(row["license"]))
    return {"licenses": [row for row in listed if row["result"]], "counts": counts, **pages}


def license(db: Connection, license_id: str, sensor: str | None) -> Row | None:
    """Returns a license as `sensor`, or else its highest-ranked sensor, measures it."""
    sensor_rows = db.execute(
        f"""SELECT w.sensor, {EFFECTIVE_VERDICT} AS verdict, w.verdict AS latest_verdict,
                w.heard_at, r.epoch, r.seq, r.body AS result
            FROM (SELECT w.*, CASE WHEN sensor = ? THEN -1 ELSE {RANK} END AS rank FROM watches w
                WHERE license = ? ORDER BY rank, sensor LIMIT {_MAX_SENSORS}) w
            JOIN {SHOWN_RESULT} ORDER BY w.rank, w.sensor""",
        sensor or "",
        license_id,
    )
    if not sensor_rows or sensor not in (None, sensor_rows[0]["sensor"]):
        return None
    shown, *others = with_json(sensor_rows, "result")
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


def _add_search(where: Where, search: str) -> None:
    """Adds a text search. A number also matches nearby frequencies; a small one is in MHz."""
    near_hz = -1e15
    with suppress(InputError):
        near_hz = parse_hertz(search)
        if search.strip()[-1].isdigit() and near_hz < 1e5:
            near_hz *= 1e6
    texts = " OR ".join(map(contains, ("w.license", "w.sensor", "w.emission")))
    where.add(
        f"{texts} OR w.frequency_hz BETWEEN ? AND ?",
        *[pattern(search)] * 3,
        *(near_hz - _NEAR_HZ, near_hz + _NEAR_HZ),
    )


def _best_results(db: Connection, where: Where, license_ids: list[str]) -> dict[str, bytes]:
    where.add(f"w.license IN ({marks(license_ids)})", *license_ids)
    rows = db.execute(
        f"""SELECT w.license, r.body FROM (
                SELECT w.*,
                    ROW_NUMBER() OVER (PARTITION BY license ORDER BY {RANK}, sensor) AS place
                FROM watches w {where}) w
            JOIN {SHOWN_RESULT} WHERE place = 1""",
        *where.values,
    )
    return {row["license"]: row["body"] for row in rows}
