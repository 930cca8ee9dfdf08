"""Reporting by exception: what is sent, and that the digests account for the rest."""

import json
import statistics
import time
from collections import Counter
from datetime import datetime

import jinja2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.config.report import ReportTable
from bandwarden.agent.reporting.home_assistant import Discovery
from standins.central import START_S
from standins.fleet import checked
from standins.reported import VERDICTS, ScriptedSensor, assessment


def step_of(message):
    return round((datetime.fromisoformat(message["started"]).timestamp() - START_S) / 10)


def totals(sensor, field="verdicts", name="a"):
    listed = [each["licenses"] for each in sensor.sent("digest") if name in each["licenses"]]
    return sum((Counter(each[name][field]) for each in listed), Counter())


@pytest.mark.parametrize(
    ("script", "steps"),
    [
        pytest.param("..cc..c." * 40, [0, 2], id="keying"),
        pytest.param("ciiic.ii" * 40, [0], id="flapping"),
        pytest.param(".ii.c", [0, 1, 4], id="first heard"),
        pytest.param("c" + "i" * 100 + "c" + "i" * 100, [0, 91, 101], id="lastingly undecided"),
        pytest.param("cvcc", [0, 1, 2], id="one violation"),
        pytest.param("cv.vivvvcvccvcccc", [0, 1, 3, 5, 15], id="an alert and its end"),
        pytest.param("vvvvmvmvm", [0, 1, 2, 4], id="another check fails"),
        pytest.param("v" * 1100, [0, 1, 2, 1082], id="a reminder after three hours"),
    ],
)
def test_only_changes_that_matter_are_sent(tmp_path, script, steps):
    sensor = ScriptedSensor(tmp_path).play(a=script).stop()
    assert list(map(step_of, sensor.sent("result"))) == steps
    assert [call.args[0] for call in sensor.publisher.offer.mock_calls] == ["spectrum/a"] * len(
        steps
    )


def test_a_result_is_sent_on_request_and_again_after_a_day(tmp_path):
    sensor = ScriptedSensor(tmp_path).play(a="cc").play({"a"}, a="c").play(a="c")
    sensor.step = 8640
    assert list(map(step_of, sensor.play(a="cc").stop().sent("result"))) == [0, 2, 8640]
    assert sensor.publisher.offer.call_count == 3


def test_a_digest_has_the_figures_of_its_period(tmp_path):
    script = "cc.i" * 25
    sensor = ScriptedSensor(tmp_path, "ab").play(a=script, b="." * 100).stop()
    whole, rest = (checked("digest", each) for each in sensor.sent("digest"))
    assert [(step_of(d), d["duration_s"]) for d in (whole, rest)] == [(0, 900), (90, 100)]
    results = [assessment("a", letter, n).result for n, letter in enumerate(script[:90])]
    widths_hz = [each.bandwidth.hz for each in results if each.bandwidth.hz]
    active, silent = whole["licenses"].values()
    assert active["verdicts"] == dict(compliant=46, violation=0, inconclusive=22, no_signal=22)  # noqa: C408
    assert [active["bandwidth"][f"{name}_hz"] for name in ("min", "median", "max")] == [
        figure(widths_hz) for figure in (min, statistics.median, max)
    ]
    assert active["on_air_pct"] == pytest.approx(50 * 68 / 90, abs=0.01)
    assert (silent["on_air_pct"], silent["bandwidth"], silent["last_heard"]) == (0, None, None)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(st.text("cvmi.", min_size=1, max_size=12) | st.sampled_from("RSC"), max_size=9))
def test_alerts_are_as_when_all_is_sent_and_every_interval_counts_once(tmp_path_factory, acts):
    sensors = [
        ScriptedSensor(tmp_path_factory.mktemp("s"), mode=mode, digest_s=70)
        for mode in ("changes", "all")
    ]
    for sensor in sensors:
        for act in acts:
            if act == "R":
                sensor.stop().start()
            elif act == "S":  # the clock steps back
                sensor.step -= 1000
            elif act == "C":
                sensor.change()
            else:
                sensor.play(a=act)
        sensor.stop()
    few, every = sensors
    assert totals(few) == Counter(each["verdict"] for each in every.sent("result"))
    assert totals(few, "sent") == Counter(each["verdict"] for each in few.sent("result"))
    results = few.sent("result")
    assert [each["seq"] for each in results] == list(range(1, len(results) + 1))
    alerts = [[(a["state"], a["time"], a["since"]) for a in s.sent("alert")] for s in sensors]
    assert alerts[0] == alerts[1]
    assert all(alert["result"] in results for alert in few.sent("alert"))
    assert not every.sent("digest")


def test_a_kill_loses_no_violation_and_does_not_hasten_an_alerts_end(tmp_path):
    sensor = ScriptedSensor(tmp_path).play(a="vvvc").play({"a"}, a="c").play(a="vv..")
    sensor.kill()
    sensor.kill()
    sensor.play(a="cc").stop()
    assert totals(sensor) == {"violation": 5, "compliant": 4}
    assert [alert["state"] for alert in sensor.sent("alert")] == ["raised"]


def test_routine_counts_reach_the_disk_within_a_minute(tmp_path, monkeypatch):
    sensor = ScriptedSensor(tmp_path).play(a="c.c.")
    monkeypatch.setattr(time, "monotonic", lambda later=time.monotonic() + 59: later)  # noqa: B008
    sensor.reporter.report([])
    sensor.kill()
    assert totals(sensor.stop()) == {"compliant": 2, "no_signal": 2}


@pytest.mark.parametrize("name", ["add", "add_digest"])
@pytest.mark.parametrize("is_done", [False, True])
def test_a_kill_around_the_outboxs_write_counts_nothing_twice(tmp_path, name, is_done):
    sensor = ScriptedSensor(tmp_path, digest_s=40).play(a="vvvv")
    real = getattr(sensor.outbox, name)

    def die(*arguments):
        if is_done:
            real(*arguments)
        raise SystemExit

    setattr(sensor.outbox, name, die)
    with pytest.raises(SystemExit):
        sensor.play(a="m")
    sensor.kill()
    sensor.stop()
    assert totals(sensor) == {"violation": 5 if name == "add" else 4}
    assert totals(sensor, "sent").total() == len(sensor.sent("result"))


def test_a_torn_journal_gives_what_can_be_read(tmp_path):
    sensor = ScriptedSensor(tmp_path).play(a="vvvvvv")
    path = sensor.config.state_dir / "digest.journal"
    path.write_bytes(path.read_bytes()[:-3])
    sensor.kill()
    path.write_bytes(b"\0\0\0\5rubbish")
    sensor.kill()
    assert totals(sensor.stop()) == {"violation": 5}


def test_a_journal_that_cannot_be_written_loses_nothing(tmp_path, caplog):
    (tmp_path / "state/digest.journal").mkdir(parents=True)
    assert totals(ScriptedSensor(tmp_path).play(a="vvvvvv").stop()) == {"violation": 6}
    assert caplog.text.count("cannot write") == 1


def test_a_change_of_mode_or_licenses_ends_the_period(tmp_path):
    sensor = ScriptedSensor(tmp_path, "ab").play(a="ccc", b="vvv")
    sensor.change(licenses=sensor.config.licenses[:1])
    sensor.play(a="cc").change(report=ReportTable())
    digests = sensor.play(a="cc").stop().sent("digest")
    assert [(d["revision"], d["duration_s"], [*d["licenses"]]) for d in digests] == [
        (0, 30, ["a", "b"]),
        (1, 20, ["a"]),
    ]
    assert [step_of(r) for r in sensor.sent("result/a")] == [0, 3, 5, 6]
    assert sensor.sent("alert")[-1]["reason"] == "license removed"


def test_a_sensor_that_measures_nothing_still_sends_digests(tmp_path, monkeypatch):
    sensor = ScriptedSensor(tmp_path).play(a="..")
    began_s = time.monotonic()
    for passed_s in range(20, 2000, 20):
        monkeypatch.setattr(time, "monotonic", lambda s=passed_s: began_s + s)
        monkeypatch.setattr(time, "time", lambda s=passed_s: START_S + s)
        sensor.reporter.report([])
    digests = sensor.stop().sent("digest")
    assert [(step_of(d), d["licenses"]["a"]["last_verdict"]) for d in digests] == [
        (0, VERDICTS["."]),
        (90, None),
    ]


def test_home_assistant_takes_its_figures_from_the_digest(tmp_path):
    [digest] = ScriptedSensor(tmp_path, "ab").play(a="c.", b="..").stop().sent("digest")
    payload = Discovery("roof-1", "abx", "root", "ha", ReportTable("changes")).payload()
    templates = jinja2.Environment(undefined=jinja2.StrictUndefined)
    states = {
        entity["name"]: templates.from_string(entity["value_template"]).render(
            value_json=digest, this={"state": "kept"}
        )
        for entity in json.loads(payload)["components"].values()
        if entity["state_topic"] == "root/digest"
    }
    assert list(states.values()) == ["10000.25", "25.0", "None", "0.0", "kept", "kept"]
