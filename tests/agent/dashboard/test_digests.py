"""The dashboard shows a sensor that reports by exception like one that sends every result."""

import json
import random
import time

import pytest

from bandwarden.agent.dashboard.ingest.digests import count_some_digests
from bandwarden.agent.dashboard.storage.retention import Retention, prune
from standins import stress
from standins.central import START_S, Dashboard, result
from standins.processes import bandwarden, wait_until
from standins.reported import ScriptedSensor

DAY_S = 86400
SCRIPTS = {"keyed": "cci..." * 45, "silent": "." * 270, "wide": "c" * 100 + "cvv.v" * 34}
END_S = START_S + 2700


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """The messages of 45 minutes, by the mode, which also names the sensor."""
    messages = {}
    for mode in ("all", "changes"):
        sensor = ScriptedSensor(tmp_path_factory.mktemp(mode), SCRIPTS, mode).play(**SCRIPTS).stop()
        config = {"revision": 0, "config": {"report": {"mode": mode}}}
        messages[mode] = [(f"{mode}/config/state", config)] + [
            (f"{mode}/{topic}", body.replace(b"roof-1", mode.encode()))
            for topic, body in sensor.messages
        ]
    return messages


def receive(central, *messages, now_s=START_S):
    central.receive(*messages, now_s=now_s)
    count_some_digests(central.db, now_s)


def points(central, name, sensor, span_s):
    return central.get("history", license=name, sensor=sensor, span_s=span_s)["points"]


def totals(central, name, sensor, span_s):
    listed = points(central, name, sensor, span_s)
    return [sum(point[key] for point in listed) for key in ("results", "violations")]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_either_mode_gives_the_same_counts_and_standing(central, sent, monkeypatch, is_shuffled):
    monkeypatch.setattr(time, "time", lambda: END_S)
    receive(central, *sent["all"], *sent["changes"][:1], now_s=END_S)
    messages = sent["changes"] * 2
    if is_shuffled:
        random.Random(1).shuffle(messages)
    for message in messages:
        receive(central, message, now_s=END_S)
    for name, script in SCRIPTS.items():
        for span_s in (3600, 30 * DAY_S):
            assert totals(central, name, "changes", span_s) == [270, script.count("v")]
        every, few = (central.get("license", license=name, sensor=mode) for mode in sent)
        for key in ("violations", "judged", "is_stale"):
            assert few["record"][key] == every["record"][key], (name, key)
        if not is_shuffled:  # A late result's verdict stands until the next digest.
            assert few["record"]["standing"] == every["record"]["standing"]
            assert all(few[key] == every[key] for key in ("latest_verdict", "heard_at"))
        [[whole], [digested]] = (points(central, name, mode, 30 * DAY_S) for mode in sent)
        assert digested == {k: v and pytest.approx(v, rel=0.005) for k, v in whole.items()}
    assert [point["results"] for point in points(central, "wide", "changes", 3600)] == [90] * 3


def test_a_silent_channel_is_told_from_a_sensor_that_measures_nothing(central, sent, monkeypatch):
    receive(central, *sent["changes"], now_s=END_S)
    last = json.loads(sent["changes"][-1][1])

    def standing_after(hours, count):
        now_s = END_S + 3600 * hours
        monkeypatch.setattr(time, "time", lambda: now_s)
        counts = {"silent": {"verdicts": {"no_signal": count}}}
        later = {"id": str(hours), "started": result(at_s=now_s - 900)["started"]}
        receive(central, ("changes/digest", last | later | {"licenses": counts}), now_s=now_s)
        return central.get("license", license="silent")["record"]["standing"]

    assert [standing_after(5, 90), standing_after(6, 0)] == ["no_signal", "stale"]


def test_rolled_up_results_keep_their_counts_and_are_not_counted_again(central, sent):
    receive(central, *sent["all"])
    before = {name: points(central, name, "all", 30 * DAY_S) for name in SCRIPTS}
    for _ in range(2):
        list(prune(central.db, Retention(routine_results=20), START_S + 3600))
        receive(central, *sent["all"])
    for name, script in SCRIPTS.items():
        assert len(central.get("results", license=name)["results"]) == 20 + script.count("v")
        assert points(central, name, "all", 30 * DAY_S) == before[name]
        quarters = points(central, name, "all", DAY_S)
        assert [(p["results"], p["violations"]) for p in quarters] == [
            (90, script[start : start + 90].count("v")) for start in (0, 90, 180)
        ]
    assert central.get("sensor", sensor="all")["missing"] == 0


def test_a_retained_digest_is_not_counted_again_after_its_period_has_expired(central, sent):
    receive(central, *sent["changes"])
    list(prune(central.db, Retention(), START_S + 40 * DAY_S))
    receive(central, sent["changes"][-1], now_s=START_S + 40 * DAY_S)
    assert totals(central, "silent", "changes", 30 * DAY_S) == [270, 0]
    assert central.db.first("SELECT COUNT(*) AS n FROM periods")["n"] == len(SCRIPTS)


@pytest.mark.parametrize(
    "fault",
    [
        {"licenses": {"a": {"verdicts": {"violation": -1}}}},
        {"licenses": {"a": {"verdicts": {"violation": 1}, "sent": {"violation": 2}}}},
        {"licenses": {"a\0": {"verdicts": {"violation": 1}}}},
        {"licenses": {f"n{n}": {"verdicts": {"violation": 1}} for n in range(3000)}},
        {"started": "2099-01-01T00:00:00Z"},
        {"sensor": "another"},
    ],
)
def test_a_faulty_digest_is_quarantined(central, sent, fault):
    receive(central, ("changes/config/state", {"revision": 0, "config": {"licenses": []}}))
    receive(central, ("changes/digest", json.loads(sent["changes"][-1][1]) | fault))
    assert len(central.get("sensor", sensor="changes")["quarantined"]) == 1
    assert not central.db.execute("SELECT * FROM hours")


def test_a_running_dashboard_counts_what_a_running_sensor_digests(broker, tmp_path):
    more = '[report]\nmode = "changes"\ndigest_s = 0.5'
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:
        bandwarden("run", stress.write_config(tmp_path, broker.url, more=more), "--duration", 2)

        def counted():
            path = "history?license=wide&sensor=roof-1&span_s=3600"
            return sum(point["violations"] for point in dashboard.get(path)["points"])

        wait_until(lambda: counted() == 20)
        assert len(dashboard.get("results")["results"]) < 20
