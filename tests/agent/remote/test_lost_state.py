"""Tests which requests a signed sensor takes after its state folder was lost or restored."""

import shutil
from contextlib import closing
from dataclasses import replace

import msgspec
import pytest

from bandwarden.agent.config.remote import RemoteTable
from bandwarden.agent.messages.remote import ConfigState, Refusal
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.sections import read_request
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.agent.remote.sensor.config_manager import ConfigManager
from standins import scenes
from standins.fleet import Sensor


@pytest.fixture
def sensor(broker, tmp_path):
    key = Key.create(tmp_path / "key")
    sensor = Sensor(broker, tmp_path, remote=f'accept = "signed"\nkeys = ["{key.public}"]')
    sensor.key = key
    yield sensor
    sensor.process.kill()
    sensor.process.communicate()


def change(sensor, state, x_db):
    draft = Draft("roof", msgspec.convert(state, ConfigState), key=sensor.key)
    draft.set_class("G1D", {"x_db": x_db})
    return draft.payload()


def answer(state):
    return state["revision"], [error["path"] for error in state["last_request"]["errors"]]


@pytest.mark.parametrize("is_restored", [False, True])
def test_the_current_request_is_taken_up_and_then_no_older(sensor, tmp_path, is_restored):
    def restart(between):
        sensor.stop()
        between()
        sensor.start()
        sensor.state()
        return sensor.state()  # the answer to the retained request

    def lose():
        shutil.rmtree(sensor.state_dir)
        if is_restored:
            shutil.copytree(tmp_path / "backup", sensor.state_dir)

    state, requests = sensor.state(), []
    for x_db in (20, 21, 22):
        requests.append(change(sensor, state, x_db))
        state = sensor.request(requests[-1], retain=True)
        if x_db == 20:
            restart(lambda: shutil.copytree(sensor.state_dir, tmp_path / "backup"))
    taken_up = restart(lose)
    assert (answer(taken_up), taken_up["config"]) == ((3, []), state["config"])
    for older in requests[:2]:
        assert answer(sensor.request(older)) == (3, ["revision"])
    forged = change(sensor, state | {"revision": 8}, 23)
    assert answer(restart(lambda: sensor.send("config/set", forged, True))) == (3, ["built_on"])


def test_a_restart_does_not_make_a_refused_forgery_valid(sensor):
    forged = change(sensor, sensor.state() | {"revision": 8}, 23)
    assert answer(sensor.request(forged, retain=True)) == (0, ["built_on"])
    sensor.stop()
    sensor.start()
    assert answer(sensor.state(lambda state: state["last_request"])) == (0, ["built_on"])


def test_a_sensor_that_found_no_request_on_the_broker_checks_later_ones(tmp_path):
    trust = RemoteTable("signed", [Key.create(tmp_path / "key").public])
    local = scenes.config(scenes.source([], scenes.RATE_HZ), [scenes.license("13K0G1D")], 1)
    local = replace(local, folder=tmp_path, remote=trust)
    local.state_dir.mkdir()
    ConfigManager(local).stop_catching_up()
    request = read_request({"revision": 9, "built_on": "0" * 64})
    with (
        closing(open_monitor(local.monitor_settings, live=False)) as monitor,
        pytest.raises(Refusal, match="no such state"),
    ):
        ConfigManager(local).apply(request, b"", monitor, is_retained=True)
