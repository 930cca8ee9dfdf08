"""Queries the watched bands, with the licenses and the emitters in each."""

import msgspec

from bandwarden.agent.dashboard.storage.cases.matching import case_of_emitter
from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import sensor_state

from .listing import Where, contains, paging, pattern, with_json

STATUSES = ("unlicensed", "licensed", "ignored", "receiver_product")
_MOST_MARKS = 2000
_MARKED_S = 3600  # an emitter that keys up now and then is missing from many reports
_UNLICENSED_FIRST = "ORDER BY status <> 'unlicensed', started DESC, frequency_hz, id"
_MISSED_REPORTS, _SHORTEST_WAIT_S, _USUAL_PERIOD_S = 2, 60, 900
_LISTED = "bands b JOIN sensors s USING (sensor) JOIN liveness l USING (sensor)"


class _BandTable(msgspec.Struct):
    id: str
    start: float
    stop: float
    period_s: float = _USUAL_PERIOD_S


class _Config(msgspec.Struct):
    bands: list[_BandTable] = []


class _State(msgspec.Struct):
    config: _Config


def bands(db: Connection, search: str | None, page: int, now_s: float) -> Row:
    where = Where()
    where.add_given(contains("sensor || ' ' || band"), search and pattern(search))
    [count] = db.execute(f"SELECT COUNT(*) AS total FROM {_LISTED} {where}", *where.values)
    pages, limit = paging(count["total"], page)
    return {"bands": _described(db, where, f"ORDER BY band, sensor {limit}", now_s), **pages}


def band(db: Connection, sensor: str, band_id: str, now_s: float) -> Row | None:
    """Returns a band's latest report, with the licenses and emitters to mark in its spectrum."""
    where = _of_band(sensor, band_id)
    if not (found := _described(db, where, "", now_s)):
        return None
    [described] = found
    where.add("started > ?", (described["started"] or 0.0) - _MARKED_S)
    heard = _emitters(db, where, f"{_UNLICENSED_FIRST} LIMIT {_MOST_MARKS}")
    kept = ("frequency_hz", "bandwidth_hz", "status", "license", "case")
    marks = [{name: each[name] for name in kept} for each in heard]
    # An alert may come a whole period before the report that lists its emitter.
    linked = {each["case"] for each in marks}
    marks += [each for each in _raised_emitters(db, sensor, band_id) if each["case"] not in linked]
    return described | {
        "licenses": _licenses(db, sensor, described["start_hz"], described["stop_hz"]),
        "emitters": marks,
    }


def emitters(
    db: Connection, sensor: str, band_id: str, days: int, status: str | None, page: int
) -> Row:
    """Lists the emitters of so many days up to the latest report, the unlicensed ones first."""
    where = _of_band(sensor, band_id)
    latest = db.first(f"SELECT started FROM bands {where}", *where.values)
    latest_s = (latest and latest["started"]) or 0.0
    where.add("started > ?", latest_s - days * 86400)
    query = f"SELECT status, COUNT(*) AS n FROM band_emitters {where} GROUP BY status"
    counts = {row["status"]: row["n"] for row in db.execute(query, *where.values)}
    where.add_given("status = ?", status)
    pages, limit = paging(counts.get(status, 0) if status else sum(counts.values()), page)
    listed = _emitters(db, where, f"{_UNLICENSED_FIRST} {limit}")
    return {"emitters": listed, "counts": counts, **pages}


def _of_band(sensor: str, band_id: str) -> Where:
    where = Where()
    where.add("sensor = ? AND band = ?", sensor, band_id)
    return where


def _described(db: Connection, where: Where, tail: str, now_s: float) -> list[Row]:
    rows = db.execute(
        f"""SELECT b.*, s.config_state, l.clock_behind_s, {sensor_state(now_s)} AS state
            FROM {_LISTED} {where} {tail}""",
        *where.values,
    )
    for row in rows:
        tables = _configured(row.pop("config_state"))
        table = (tables or {}).get(row["band"])
        report = msgspec.json.decode(row["report"] or "{}")
        period_s = table.period_s if table else report.get("duration_s", _USUAL_PERIOD_S)
        wait_s = max(_SHORTEST_WAIT_S, _MISSED_REPORTS * period_s)
        # A backlog and a retained copy arrive late, so the end of the period counts too.
        ended_s = row["ended"] and min(row["report_received"], row["ended"] + row["clock_behind_s"])
        row |= {
            "start_hz": report.get("start_hz", table and table.start),
            "stop_hz": report.get("stop_hz", table and table.stop),
            "period_s": period_s,
            "reported": ended_s,
            "is_removed": tables is not None and not table,
            "is_stale": row["state"] != "online" or bool(ended_s and ended_s + wait_s < now_s),
        }
    return with_json(rows, "report")


def _configured(config_state: str | None) -> dict[str, _BandTable] | None:
    """Returns the sensor's bands by id, or None if they are unknown."""
    try:
        state = msgspec.json.decode(config_state or "null", type=_State)
    except msgspec.ValidationError:
        return None
    return {each.id: each for each in state.config.bands}


def _licenses(
    db: Connection, sensor: str, start_hz: float | None, stop_hz: float | None
) -> list[Row]:
    return db.execute(
        f"""SELECT w.license, w.frequency_hz, r.necessary_bandwidth_hz AS bandwidth_hz
            FROM watches w JOIN results r USING (sensor, epoch, seq)
            WHERE w.sensor = ? AND w.frequency_hz BETWEEN ? AND ?
            ORDER BY w.frequency_hz LIMIT {_MOST_MARKS}""",
        *(sensor, float(start_hz or 0), float(stop_hz or 1e13)),
    )


def _raised_emitters(db: Connection, sensor: str, band_id: str) -> list[Row]:
    return db.execute(
        f"""SELECT DISTINCT c.frequency_hz, c.bandwidth_hz, 'unlicensed' AS status, c.license,
                c.id AS "case"
            FROM case_alerts a JOIN cases c ON c.id = a.case_id
            WHERE a.sensor = ? AND a.license IS NULL AND a.ended IS NULL AND c.band = ?
            LIMIT {_MOST_MARKS}""",
        *(sensor, band_id),
    )


def _emitters(db: Connection, where: Where, tail: str) -> list[Row]:
    found = []
    for row in db.execute(f"SELECT unit, body FROM band_emitters {where} {tail}", *where.values):
        emitter, case = msgspec.json.decode(row["body"]), None
        if emitter["status"] == "unlicensed":
            case = case_of_emitter(db, emitter["frequency_hz"], emitter["bandwidth_hz"] or 0.0)
        found.append(emitter | {"unit": row["unit"], "case": case and case["id"]})
    return found
