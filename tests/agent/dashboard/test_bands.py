"""Tests the storage and the queries of watched bands against figures worked out by hand."""

import base64
import csv
import io
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage.retention import Retention, prune
from bandwarden.agent.dashboard.storage.waterfalls import MOST_KEPT
from standins.alerts import emitter_alert
from standins.band_messages import band_report, emitter, waterfall
from standins.central import START_S, as_bytes, result

BAND = {"sensor": "roof-1", "band": "vhf"}
HOUR_S, DAY_S = 3600, 86400
A, B, C = 155_000_000, 155_012_500, 155_025_000


def channels(central, **more):
    answer = central.get("occupancy", **BAND, **more)
    return {each["frequency_hz"]: each for each in answer["channels"]}


def picture(central, **more):
    """Returns the answer, and its picture as levels."""
    answer = central.get("waterfall", **BAND, **more)
    codes = np.frombuffer(base64.b64decode(answer["picture"]), np.uint8).reshape(answer["rows"], -1)
    return answer, np.where(codes, answer["base_level"] + codes * answer["step_db"], np.nan)


def test_occupancy_is_the_time_busy_over_the_time_listened_to(central):
    first = band_report(START_S, {A: 100, B: 0}, band_pct=40)
    central.receive(
        first,
        band_report(START_S + 900, {A: 0, B: 0, C: None}, band_pct=0, listened_s=300),
        first,  # delivered twice
        band_report(START_S + HOUR_S, {}, band_pct=None, listened_s=0),
        band_report(START_S + 2 * HOUR_S, {A: 10, C: 50}, band_pct=20),
        now_s=START_S + 3 * HOUR_S,
    )
    found = channels(central)
    assert list(found) == [C, A, B]  # the busiest first
    assert found[A]["hours"][11:15] == [None, 75, None, 10]
    assert found[B]["hours"][11:15] == [None, 0, None, None]
    assert found[C]["hours"][11:15] == [None, None, None, 50]
    assert (found[A]["pct"], found[A]["listened_s"]) == (round(100 * 990 / 2100, 2), 2100)
    assert [found[hz]["busiest_hour"] for hz in (A, B, C)] == [12, None, 14]
    assert central.get("occupancy", **BAND)["band"]["hours"][12:15] == [30, None, 20]
    assert list(channels(central, sort="frequency")) == [A, B, C]


def test_days_add_up_by_the_hour_and_long_periods_belong_to_no_hour(central):
    central.receive(
        band_report(START_S - 2 * DAY_S, {A: 100}),
        band_report(START_S - 6 * HOUR_S, {B: 30}, duration_s=6 * HOUR_S),
        band_report(START_S, {A: 0}),
        band_report(START_S + 3000, {C: 80}, duration_s=1000),
        now_s=START_S + DAY_S,
    )
    assert channels(central)[A]["hours"][12] == 0
    week = channels(central, days=7)
    assert week[A]["hours"][12] == 50
    assert (week[B]["pct"], set(week[B]["hours"])) == (30, {None})
    assert week[C]["hours_listened_s"][12:14] == [600, 400]
    assert central.get("occupancy", **BAND)["has_long_periods"]


def test_the_csv_has_only_what_was_listened_to_and_runs_no_formula(central):
    names = {"sensor": "=cmd", "band": "@x"}
    central.receive(band_report(START_S, {A: 12.5, B: None}, band_pct=5, listened_s=450, **names))
    text = central.http.get("/api/occupancy.csv", query_string=names).text
    head, *rows = csv.reader(io.StringIO(text.removeprefix("\ufeff")))
    assert head[2:] == ["started", "duration_s", "frequency_hz", "listened_s", "occupancy_pct"]
    assert {tuple(row[:3]) for row in rows} == {("'=cmd", "'@x", "2026-03-01T12:00:00.000Z")}
    assert [row[4:] for row in rows] == [["", "450.0", "5.0"], [str(A), "450.0", "12.5"]]
    assert central.http.get("/api/occupancy.csv", query_string=BAND).status_code == 404


def test_a_toured_band_is_empty_where_and_when_it_was_not_listened_to(central):
    low, high = np.full((10, 40), -90.0), np.full((10, 40), -80.0)
    low[3, 7] = -30
    central.receive(band_report(START_S - 900, {}, start_hz=A - 500, stop_hz=A + 99_500))
    central.receive(waterfall(START_S, A, low), waterfall(START_S + 10, A + 60_000, high))
    answer, levels = picture(central, span_s=240)  # a row to a second, a column to a kilohertz
    expected = np.full((240, 100), np.nan)
    expected[:10, 60:], expected[10:20, :40] = high, low[::-1]
    np.testing.assert_array_equal(levels, expected)
    assert answer["ended"] == START_S + 20
    assert answer["spectrum"] == [*[-90] * 7, -30, *[-90] * 32, *[None] * 20, *[-80] * 40]


@pytest.mark.parametrize("column", [0, 1, 1500, 2998, 2999])
def test_a_narrow_burst_survives_a_coarser_picture(open_central, tmp_path, column):
    central, levels = open_central(str(tmp_path / "db")), np.full((8, 3000), -90.0)
    levels[5, column] = -40
    central.receive(waterfall(START_S, A, levels))
    answer, shown = picture(central, span_s=900)
    [found] = np.flatnonzero(np.array(answer["spectrum"]) == -40)
    assert abs(found - column * 1024 / 3000) <= 1
    assert np.nanmax(shown[:, found]) == -40


def test_emitters_outlast_their_period_and_the_spectrum_marks_the_recent_and_the_raised(central):
    pirate, taxi = emitter("p", B, "unlicensed"), emitter("t", A, "licensed", license="taxi-7")
    central.receive(
        result(frequency_hz=A),
        result(2, license="far-away", frequency_hz=4e8),
        band_report(START_S, {}, emitters=[taxi | {"level": -50}]),
        band_report(START_S - 2 * HOUR_S, {}, emitters=[taxi, pirate]),  # overtaken on its way
        now_s=START_S + 900,
    )
    listed = central.get("emitters", **BAND)["emitters"]
    assert [(each["id"], each["level"]) for each in listed] == [("p", -40), ("t", -50)]
    band = central.get("band", **BAND)
    assert [each["license"] for each in band["emitters"]] == ["taxi-7"]
    assert listed[0]["case"] is None
    central.receive(emitter_alert(B + 200))
    assert [each["case"] for each in central.get("band", **BAND)["emitters"]] == [None, 1]
    assert [each["case"] for each in central.get("emitters", **BAND)["emitters"]] == [1, None]
    assert band["licenses"] == [{"license": "taxi-7", "frequency_hz": A, "bandwidth_hz": 11000}]


def test_a_band_shows_when_it_is_overdue_removed_or_cleared(central):
    now_s = time.time()

    def state(*bands):
        config = {"bands": [{"id": each, "start": A, "stop": C} for each in bands]}
        return "roof-1/config/state", {"revision": 0, "config": config}

    def shown(name):
        return [each[name] for each in central.get("bands")["bands"]]

    central.receive(state("vhf"), band_report(now_s - DAY_S, {A: 1}), now_s=now_s)
    assert (shown("is_stale"), shown("is_removed")) == ([True], [False])
    central.receive(band_report(now_s - 900, {A: 1}), now_s=now_s)
    assert shown("is_stale") == [False]
    central.receive(state(), ("roof-1/status", {"state": "offline"}), now_s=now_s)
    assert (shown("is_stale"), shown("is_removed")) == ([True], [True])
    central.receive(("roof-1/band/vhf", b""), now_s=now_s)
    assert shown("band") == []


@pytest.mark.parametrize(
    ("sent", "change"),
    [
        (band_report(START_S, {A: 1}), {"started": "2099-01-01T00:00:00Z"}),
        (band_report(START_S, {A: 1}), {"started": "0001-01-01T00:00:00+23:00"}),
        (band_report(START_S, {A: 1}), {"duration_s": 1e9}),
        (band_report(START_S, {A: 1}), {"stop_hz": 0}),
        (band_report(START_S, {A: 1}), {"band": "another"}),
        (band_report(START_S, {A: 1e9}), {}),
        (band_report(START_S, {}, emitters=[emitter("\0", A, "licensed")]), {}),
        (band_report(START_S, {}, emitters=[emitter("e", A, "ignored", note="x" * 60_000)]), {}),
        (waterfall(START_S, A, np.zeros((2, 8))), {"rows": ["AAAA", "AA=="]}),
        (waterfall(START_S, A, np.zeros((2, 8))), {"rows": []}),
        (waterfall(START_S, A, np.zeros((2, 8))), {"step_hz": 0}),
        (waterfall(START_S, A, np.zeros((16, 8000))), {}),
    ],
)
def test_a_faulty_message_is_quarantined(open_central, tmp_path, sent, change):
    central = open_central(str(tmp_path / "db"))
    central.receive((sent[0], sent[1] | change))
    assert central.get("bands")["bands"] == []
    assert central.db.execute("SELECT topic FROM quarantine") == [{"topic": sent[0]}]


def test_extreme_but_valid_messages_leave_every_view_working(central):
    central.receive(
        band_report(START_S, {A: 1e-300, 0: 101}, band_pct=1e-300, listened_s=1e-300),
        band_report(START_S + 1, {-1e13: 1, 1e13: 2}, duration_s=1e-9, start_hz=-1e13),
        band_report(START_S + 2, {A: 1}, duration_s=0),
        waterfall(START_S, 1e13, np.zeros((1, 1)), step_hz=1e-3, row_s=1e-300),
        waterfall(START_S + 1, A, np.full((1, 5), np.nan), step_hz=1e10, row_s=86400),
    )
    for path in ("bands", "band", "waterfall", "emitters", "occupancy"):
        central.get(path, **BAND)
    assert central.http.get("/api/occupancy.csv", query_string=BAND).text.count("\n") > 1


def test_retention_bounds_every_table_and_a_retained_report_is_not_counted_again(central):
    def rows(table):
        return central.db.first(f"SELECT COUNT(*) AS n FROM {table}")["n"]

    flat, last = np.zeros((1, 4)), band_report(START_S + 900, {A: 1})
    central.receive(*(waterfall(START_S + n, A, flat) for n in range(MOST_KEPT + 50)))
    assert rows("waterfalls") == MOST_KEPT
    central.receive(waterfall(START_S + 901, A, flat), now_s=START_S + 901)
    assert rows("waterfalls") == 1
    central.receive(band_report(START_S, {A: 1}, emitters=[emitter("e", A, "ignored")]), last)
    list(prune(central.db, Retention(), START_S + 31 * DAY_S))
    assert [rows(name) for name in ("waterfalls", "band_emitters", "band_periods")] == [0, 0, 1]
    central.receive(last, now_s=START_S + 31 * DAY_S)
    assert channels(central)[A]["listened_s"] == 1800
    list(prune(central.db, Retention(), START_S + 366 * DAY_S))
    assert rows("band_hours") == 0


def test_collectors_that_share_a_database_lose_no_period_of_an_hour(central):
    def collect(first):
        with closing(central.database.connect()) as db:
            for number in range(first, 40, 4):
                topic, report = band_report(START_S + 60 * number, {A: 50}, duration_s=60)
                store(db, [read_message(topic, as_bytes(report), True)], START_S + HOUR_S)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(collect, range(4)))
    assert channels(central)[A]["listened_s"] == 2400
