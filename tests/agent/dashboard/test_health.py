"""Tests a sensor's state and the problems that its health shows."""

import time

import pytest

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.dashboard.storage.liveness import silent_sensors
from standins.central import run_of

ONLINE = ("roof-1/status", {"state": "online"})
DAY_S = 86400


def report(central, ago_s=0, **fields):
    at_s = time.time() - ago_s
    health = {"time": utc_text(at_s), "uptime_s": 10 * DAY_S - ago_s, "period_s": 10} | fields
    central.receive(ONLINE, ("roof-1/health", health), now_s=at_s)
    return health


def problems(central):
    return [each["text"] for each in central.get("sensor", sensor="roof-1")["problems"]]


@pytest.mark.parametrize(("period_s", "state"), [(10, "silent"), (600, "online")])
def test_a_sensor_that_stops_reporting_is_silent_whatever_its_status(central, period_s, state):
    report(central, 300, period_s=period_s)
    fleet, is_silent = central.get("fleet"), state == "silent"
    [sensor] = fleet["sensors"]
    assert (sensor["status"], sensor["state"]) == ("online", state)
    assert sensor["condition"] == ("unknown" if is_silent else "good")
    assert central.get("fleet", show="troubled")["total"] == fleet["totals"]["silent"] == is_silent
    assert len(silent_sensors(central.db, time.time())) == is_silent
    assert silent_sensors(central.db, time.time(), listening_since_s=time.time() - 5) == []


@pytest.mark.parametrize(
    ("fields", "told"),
    [
        ({"outbox_lost": 40}, "40 messages lost from the outbox"),
        ({"receiver_restarts": 3}, "3 receiver restarts"),
        ({"dropped_samples": 1200}, "1,200 samples dropped"),
        ({"shed_pct": 35.0}, "Shedding 35% of frames"),
        ({"uptime_s": 4}, "1 restart"),
        ({"receiver": "waiting"}, "Receiver down"),
        ({"time": "2001-01-01T00:00:00Z"}, "Clock is behind"),
    ],
)
def test_health_is_not_good_after_a_loss_or_a_restart(central, fields, told):
    report(central, 10)
    assert problems(central) == []
    report(central, **fields)
    assert problems(central) == [told]
    assert central.get("fleet")["totals"]["with_problems"] == 1


def test_a_problem_outlasts_a_restart_and_is_forgotten_after_a_day(central):
    report(central, 2 * DAY_S, outbox_lost=40)
    report(central, 60, outbox_lost=40, receiver_restarts=2, shed_pct=5)
    report(central, 0, outbox_lost=40, uptime_s=5)
    assert problems(central) == [
        "1 restart",
        "2 receiver restarts",
        "Frames shed in 1 health report",
    ]


def test_reports_that_a_second_collector_repeats_count_once(central):
    sent = [report(central, 20), report(central, 10, receiver_restarts=1)]
    central.receive(*(("roof-1/health", each) for each in sent), now_s=time.time())
    assert problems(central) == ["1 receiver restart"]


def test_receiver_faults_and_faulty_messages_show_and_can_be_downloaded(central):
    report(central)
    faulty = run_of("ii", flags=["receiver_fault"])
    central.receive(*faulty, ("roof-1/health", b"{\xff"), ("\x01/status", b"1"), now_s=time.time())
    assert problems(central) == ["Receiver fault in 2 results", "1 faulty message quarantined"]
    [kept] = central.get("sensor", sensor="roof-1")["quarantined"]
    assert central.http.get("/api/quarantine", query_string=kept).data == b"{\xff"
    assert [each["topic"] for each in central.get("fleet")["quarantined"]] == [r"\x01/status"]
