"""Tests that deviation raises an alert despite pauses, and that the evidence shows it."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as amended

from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.daemon import run_daemon
from bandwarden.drivers.base.pacing import Pacer
from standins import scenes
from standins.air import deviation as air
from standins.processes import bandwarden


@pytest.fixture
def alert_and_replay(broker, tmp_path, monkeypatch):
    """Returns a function that gives the daemon's first alert, and its evidence measured again."""
    monkeypatch.setattr(Pacer, "wait_for", lambda *_: None)

    def run(source, license, interval_s, duration_s, **alerts):
        subscriber = broker.subscribe("bandwarden/v1/test/alert/+")
        tables = {"mqtt": {"url": broker.url}, "alerts": alerts}
        config = replace(scenes.config(source, [license], interval_s, **tables), folder=tmp_path)
        run_daemon(config, threading.Event(), duration_s)
        (alert,) = subscriber.take(1)
        folder = tmp_path / "state/evidence" / alert["evidence"]
        done = bandwarden("measure", "--config", "measure.toml", "--json", cwd=folder)
        return alert, json.loads(done.stdout)

    return run


@pytest.mark.slow
def test_speech_between_pauses_raises_an_alert(alert_and_replay, tmp_path):
    rng = np.random.default_rng(0)
    pause = air.tone(700, 100, 2, air.MOBILE_RATE_HZ).hz
    parts = [part for _ in range(4) for part in (air.mobile(rng, 4500, 2, drive=2.5).hz, pause)]
    station = air.Transmitter(np.concatenate(parts), air.MOBILE_RATE_HZ).station()
    air.received(rng, station, 35).samples.tofile(path := tmp_path / "air.cf32")
    source = {"driver": "file", "path": str(path), "sample_rate": 192e3, "center": scenes.CENTER_HZ}
    alert, again = alert_and_replay(source, scenes.license("11K0F3E", 31e3), 2, 16)
    assert (alert["seq"], alert["reason"][:10]) == (5, "deviation:")
    assert again["checks"]["deviation"]["status"] == "fail"


@pytest.mark.slow
def test_mpx_power_is_summed_across_intervals(alert_and_replay):
    # At four times the power that is allowed, a minute's allowance is spent in 15 s.
    tone = {"modulation": "fm", "deviation": 38e3, "tone": 1000, "offset_hz": 30e3}
    license = scenes.license("180KF3E", 30e3, max_mpx_power_dbr=0)
    alert, again = alert_and_replay(scenes.source([tone], 400e3), license, 6, 24, raise_after=1)
    assert (alert["seq"], "MPX power +6.0 dBr" in alert["reason"]) == (3, True)
    assert again["checks"]["deviation"]["status"] == "fail"


def test_only_lawful_speech_or_a_long_wait_clears_the_alert():
    def result(deviation_hz, duration_s):
        tone = {"modulation": "fm", "deviation": deviation_hz, "tone": 700}
        return amended(scenes.judge([tone], "11K0F3E", seconds=1), duration_s=duration_s)

    for later, intervals in ((result(2400, 1), 6), (result(500, 110), 6), (result(500, 1), 600)):
        tracker, settings = AlertTracker(b""), AlertsTable(raise_after=1, clear_after=1)
        assert tracker.update(result(4000, 1), settings).state == "raised"
        count = 1
        while not (tracker := AlertTracker(tracker.state())).update(later, settings):
            count += 1
        assert count == pytest.approx(intervals, abs=1)
