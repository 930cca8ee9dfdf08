"""Tests how alerts become cases and how users work on them, on SQLite and on PostgreSQL."""

import gzip
import json
import random
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage import retention, schema
from bandwarden.agent.dashboard.storage.database import Database
from standins.alerts import alert, emitter_alert
from standins.central import START_S, addressed, as_bytes, result, spectrum
from standins.processes import ROOT

DAY_S = 86400
WEEK = 7 * DAY_S // 10  # in results


def cases(central, **arguments):
    return central.get("cases", **arguments)["cases"]


def post(central, case_id, status=200, **change):
    headers = {"Authorization": f"Bearer {central.access.password}"}
    answer = central.http.post(f"/api/cases/{case_id}", json=change, headers=headers)
    assert answer.status_code == status, answer.text
    return answer.json


def notified(central):
    rows = central.db.execute("SELECT title FROM notifications WHERE key LIKE 'case/%'")
    return sorted(row["title"] for row in rows)


def test_three_sensors_and_next_week_make_one_case(central):
    central.receive(*(alert(sensor=name) for name in "cab"))
    central.receive(*(alert(sensor=name, cleared_at=9) for name in "abc"))
    assert not cases(central)[0]["is_raised"]
    central.receive(alert(WEEK, "a"))
    [case] = cases(central)
    wanted = {
        "id": 1,
        "state": "open",
        "license": "taxi-7",
        "emitter": None,
        "sensors": ["a", "b", "c"],
        "since": "2026-03-01T12:00:10.000Z",
        "reason": "bandwidth: 15.2 kHz, limit 12.1 kHz",
        "notes": [],
        "alerts": 4,
        "is_raised": True,
    }
    assert {key: case[key] for key in wanted} == wanted
    assert notified(central) == ["Case 1 opened: taxi-7"]


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        ((155_012_500, 9100), (155_013_400, 7000), True),  # another clock, and less of the skirts
        ((155_012_500, 9100), (155_012_600, 300), True),  # the same radio, with nobody speaking
        ((462_500_000, 200), (462_501_800, None), True),  # a carrier, 4 ppm off
        ((98_100_000, 180e3), (98_110_000, 110e3), True),
        ((155_012_500, 11e3), (155_025_000, 11e3), False),  # the next channel
        ((446_003_125, 4000), (446_009_375, 4000), False),
        ((98_100_000, 180e3), (98_200_000, 180e3), False),
        ((98_100_000, 180e3), (98_100_000, 9000), False),
    ],
)
def test_emitters_are_matched_by_frequency_and_width(
    open_central, tmp_path, first, second, is_same
):
    for number, order in enumerate([(first, second), (second, first)]):
        central = open_central(str(tmp_path / f"{number}.sqlite"))
        central.receive(emitter_alert(*order[0], "a"), emitter_alert(*order[1], "b"))
        seen = [case["sensors"] for case in cases(central)]
        assert seen == ([["a", "b"]] if is_same else [["a"], ["b"]])
        assert cases(central)[0]["emitter"]["frequency_hz"] == order[0][0]


def test_any_order_and_any_repeats_give_the_same_cases(central):
    sent = [
        *(alert(n, s, cleared_at=c and n + c) for n in (3, 20) for s in "ab" for c in (None, 5)),
        *(emitter_alert(state=state) for state in ("raised", "cleared")),
        emitter_alert(sensor="b"),
        alert(license="only-cleared", cleared_at=9),
    ]
    for message in random.Random(1).sample(sent * 2, 2 * len(sent)):
        central.receive(message)
    found = [(c["license"], c["alerts"], c["is_raised"]) for c in cases(central)]
    assert found == [(None, 2, True), ("taxi-7", 4, False)]
    for case_id in (1, 2):
        post(central, case_id, state="closed", note="Settled")
    before = [central.get(path) for path in ("cases/1", "cases/2")], notified(central)
    # A bridge may format the JSON anew.
    central.receive(*((topic, json.dumps(each, indent=1).encode()) for topic, each in sent))
    assert ([central.get(path) for path in ("cases/1", "cases/2")], notified(central)) == before


def test_collectors_that_race_open_each_case_once(central):
    def collect(sensor):
        with closing(central.database.connect()) as db:
            for n in range(10):
                sent = [
                    emitter_alert(150e6 + n * 25e3, sensor=sensor),
                    alert(3, sensor, f"lic-{n}"),
                ]
                store(db, [read_message(t, as_bytes(m), True) for t, m in sent], START_S)

    threads = [threading.Thread(target=collect, args=[sensor]) for sensor in "aabc"]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert [(c["sensors"], c["alerts"]) for c in cases(central)] == [(["a", "b", "c"], 3)] * 20
    assert len(notified(central)) == 20


def test_a_new_alert_reopens_a_closed_case_and_a_late_one_does_not(central):
    central.receive(alert(), alert(cleared_at=9))
    post(central, 1, state="closed", note="Radio repaired", assignee="kim")
    central.receive(alert(5, "late"))
    assert [(c["state"], c["sensors"]) for c in cases(central)] == [("closed", ["late", "roof-1"])]
    central.receive(alert(WEEK, at_s=time.time() + 1))
    [case] = cases(central)
    assert (case["state"], case["assignee"], case["closing_reason"]) == ("open", "kim", None)
    assert [note["text"] for note in case["notes"]] == ["Radio repaired"]
    post(central, 1, state="closed")
    central.receive(alert(1, "unset-clock", at_s=60))
    assert notified(central) == ["Case 1 opened: taxi-7", *["Case 1 reopened: taxi-7"] * 2]


def test_an_alert_ends_when_its_sensor_forgets_it_or_leaves(central):
    central.receive(alert(3), alert(50), alert(50, cleared_at=60), emitter_alert(sensor="gone"))
    assert [case["is_raised"] for case in cases(central)] == [True, False]
    central.receive(("gone/status", b""))
    assert [case["is_raised"] for case in cases(central)] == [False, False]


def test_a_standing_alert_is_stale_once_all_its_sensors_are_silent(central):
    central.receive(alert(sensor="silent"))
    central.receive(alert(), now_s=time.time())
    assert not cases(central)[0]["is_stale"]
    central.receive(("roof-1/status", {"state": "offline"}), now_s=time.time())
    assert cases(central)[0]["is_stale"]


def test_every_change_is_in_the_history_and_the_audit_trail(central):
    central.receive(alert())
    post(central, 1, state="acknowledged")
    post(central, 1, assignee="kim")
    post(central, 1, state="acknowledged", assignee="kim")
    post(central, 1, note="Called <b>them</b>\nno answer")
    case = post(central, 1, state="closed", note="Repaired", assignee=None)
    assert (case["state"], case["closing_reason"], case["assignee"]) == ("closed", "Repaired", None)
    assert [note["text"] for note in case["notes"]] == ["Called <b>them</b>\nno answer", "Repaired"]
    done = ["opened", "acknowledged", "assigned", "noted", "unassigned", "closed"]
    assert [event["action"] for event in case["history"]] == done
    audited = central.db.execute("SELECT action FROM audit WHERE kind = 'case' ORDER BY id")
    assert [row["action"] for row in audited] == done


def test_bad_requests_change_nothing(central):
    central.receive(alert())
    for change in (
        {},
        {"state": "done"},
        {"note": " "},
        {"note": "a\0"},
        {"assignee": 3},
        {"a": 1},
    ):
        assert post(central, 1, 400, **change)["error"]
    for case_id in (2, 10**30, "x"):
        post(central, case_id, 404, state="closed")
    assert central.http.post("/api/cases/1", json={"state": "closed"}).status_code == 401
    assert central.http.get("/api/cases?state=done").status_code == 400
    assert len(central.get("cases/1")["history"]) == 1


def test_faulty_alerts_stop_nothing(central):
    topic, sound = alert()
    odd = {"bandwidth": {"hz": 5e4}, "limit_hz": 1e-300, "adjacent": [1], "checks": {"mask": 2}}
    central.receive(
        (topic, {"state": "raised"}),
        (topic, sound | {"reason": "a\x1bb", "evidence": "\n", "result": odd}),
        emitter_alert(emitter={"frequency_hz": "high"}),
        emitter_alert(1e-320, 1e-320),
        ("roof-1/emitter/vhf", b""),
    )
    assert [case["reason"] for case in cases(central, kind="license")] == ["a b"]
    assert central.get("sensor", sensor="roof-1")["skips"][0]["reason"] == "malformed"
    assert all(central.get(f"cases/{n}")["shown"] for n in (1, 2))


def test_the_worst_come_first_and_filters_narrow_the_list(central):
    def wide(name, hz, **more):
        return alert(license=name, limit_hz=12100, bandwidth={"hz": hz}, **more)

    central.receive(wide("slight", 13000), wide("gross", 30000), wide("past", 40000))
    central.receive(
        wide("past", 9000, cleared_at=9), wide("done", 50000), emitter_alert(sensor="b")
    )
    post(central, 4, state="closed")
    post(central, 1, state="acknowledged", assignee="kim")

    def names(**arguments):
        return [case["license"] for case in cases(central, **arguments)]

    assert names() == ["gross", None, "slight", "past", "done"]
    assert cases(central)[0]["severity"] == pytest.approx(100 * (30000 / 12100 - 1), abs=0.1)
    assert names(state="active") == names()[:4]
    assert names(state="acknowledged") == names(assignee="kim") == names(q="KIM") == ["slight"]
    assert names(kind="emitter") == names(sensor="b") == names(q="155.0125") == [None]
    assert names(license="past") == names(q="#3") == ["past"]
    assert central.get("cases")["counts"] == {"open": 3, "acknowledged": 1, "closed": 1}
    central.receive(*(alert(license=f"more-{n}") for n in range(50)))
    assert (len({*names(), *names(page=2)}), central.get("cases")["pages"]) == (55, 2)


def test_a_case_outlasts_the_retention_and_the_config(central, monkeypatch):
    monkeypatch.setattr(retention, "_ROWS_PER_STEP", 2)
    named = {"id": "taxi-7", "holder": "Town Cabs", "call_sign": "WQ12"}
    station = {"name": "Town hall", "latitude": 47.5, "longitude": -122.25}
    central.receive(alert(5), alert(5, cleared_at=8))
    state = {"revision": 1, "config": {"licenses": [named]}, **station}
    central.receive(("roof-1/config/state", state))
    for n in range(1, 12):
        sent = result(n, verdict="compliant" if n in (2, 7, 8) else "violation")
        central.receive(sent, addressed(spectrum(sent), "spectrum"), now_s=START_S + n // 2)
    central.receive(("roof-1/config/state", {"revision": 2, "config": {"licenses": []}}))
    list(retention.thin_spectra(central.db, START_S + 60))
    list(retention.prune(central.db, retention.Retention(1, 2), START_S + 400 * DAY_S))

    assert [each["seq"] for each in central.get("results")["results"]] == [6, 5, 4, 3]
    assert [r["seq"] for r in central.db.execute("SELECT seq FROM spectra ORDER BY 1")] == [
        3,
        4,
        5,
        6,
    ]
    case = central.get("cases/1")
    shown = case["shown"]
    assert (case["holder"], case["call_sign"], shown["station"]) == ("Town Cabs", "WQ12", station)
    assert (shown["raising"], shown["spectrum"]) == (alert(5)[1], spectrum(result(5)))


def released_database(location, tmp_path):
    """Fills a database as the release had it, and returns a connection."""
    stored = ROOT / "tests/release/stored/dashboard-1/database.sqlite.gz"
    database = Database(location)
    path = tmp_path / "released.sqlite" if database.is_postgres else tmp_path / "test.sqlite"
    path.write_bytes(gzip.decompress(stored.read_bytes()))
    db = database.connect()
    if database.is_postgres:
        db.execute("CREATE TABLE bandwarden (id TEXT, version INTEGER)")
        list(map(db.execute, schema.MIGRATIONS[0].split(";")))
        with closing(sqlite3.connect(path)) as source:
            for [table] in source.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
                db.insert(table, source.execute(f"SELECT * FROM {table}").fetchall(), "")
    return db


def test_alerts_that_stand_in_a_released_database_get_their_cases(open_central, location, tmp_path):
    over = [alert(license="lawful"), alert(license="lawful", cleared_at=9)]
    with closing(released_database(location, tmp_path)) as db:
        read = [read_message(topic, as_bytes(each), True) for topic, each in over]
        db.insert("alerts", [(m.license, m.sensor, m.digest, START_S, m.body) for m in read], "")
        [before] = db.execute("SELECT COUNT(*) AS results FROM results")
    central = open_central(location)
    central.receive(over[0])
    [case] = cases(open_central(location))
    assert (case["license"], case["state"], case["is_raised"]) == ("wide", "open", True)
    assert case["reason"] == "bandwidth: 2.32 kHz, limit 1.76 kHz"
    shown = central.get("cases/1")["shown"]
    assert (shown["spectrum"]["license"], shown["evidence"]["state"]) == ("wide", "awaited")
    assert (len(central.get("results")["results"]), notified(central)) == (before["results"], [])
    central.receive(("roof-1/alert/wide", shown["raising"] | {"state": "cleared"}))
    assert not cases(central)[0]["is_raised"]


def test_a_released_databases_results_are_not_rolled_up(open_central, location, tmp_path):
    query = "SELECT sensor, epoch, seq, verdict, received FROM results ORDER BY 1, 2, 3"
    with closing(released_database(location, tmp_path)) as db:
        before = db.execute(query)
    assert sum(each["verdict"] != "violation" for each in before) > 10
    central, later_s = open_central(location), max(each["received"] for each in before) + 3600
    central.db.execute("UPDATE unrolled SET results = 1")  # as when a new result has arrived
    list(retention.prune(central.db, retention.Retention(routine_results=0), later_s))
    assert central.db.execute(query) == before
