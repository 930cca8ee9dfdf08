"""Tests that a real broker retains nothing of a license that has been removed."""

import subprocess
from contextlib import closing

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from standins.central import publish
from standins.processes import bandwarden, wait_until
from standins.stress import ROOT, running, write_config

pytestmark = pytest.mark.slow


def retained(broker):
    """Returns all retained topics and payloads as text, read by mosquitto's own client."""
    address = ["-h", "127.0.0.1", "-p", str(broker.port), "-u", "reader"]
    command = ["mosquitto_sub", *address, "-t", "#", "-v", "--retained-only", "-W", "1"]
    return subprocess.run(command, capture_output=True, text=True).stdout


def holds(broker, license):
    text = retained(broker)
    return all(f"{ROOT}/{kind}/{license} " in text for kind in ("result", "spectrum"))


def is_gone(broker, license):
    text = retained(broker)
    return f"{ROOT}/result/lawful " in text and not any(
        spelling in text for spelling in (f"/{license}", f'"{license}"')
    )


def test_a_license_removed_by_request_is_cleared(broker, tmp_path):
    keys = "home_assistant = true\nhealth_every_s = 0.2"
    with running(write_config(tmp_path, broker.url, keys, '[remote]\naccept = "broker"')):
        wait_until(lambda: holds(broker, "wide"))
        bandwarden("remote", "license", "wide", "--remove", "-s", "roof-1", "--broker", broker.url)
        wait_until(lambda: is_gone(broker, "wide"))


def test_a_license_removed_while_stopped_is_cleared_after_its_backlog(stopped_broker, tmp_path):
    """As under the shipped access rules, the sensor cannot read what it has published."""
    (tmp_path / "acl").write_text("topic write #\nuser reader\ntopic read #\n")
    broker = stopped_broker.start(f"acl_file {tmp_path}/acl")
    config = write_config(tmp_path, broker.url)
    bandwarden("run", config, "--duration", 0.3)
    assert holds(broker, "wide")
    whole = config.read_text()
    config.write_text(whole.replace('"wide"', '"renamed"'))
    with running(config):
        wait_until(lambda: is_gone(broker, "wide"))
    with closing(Outbox(tmp_path / "state", 1e9)) as outbox:  # as if repeated after `kill -9`
        outbox.add([Message("result/wide", b"{}", DropPriority.ROUTINE)])
    bandwarden("run", config, "--duration", 0.3)
    assert is_gone(broker, "wide")
    assert holds(broker, "renamed")


@pytest.mark.parametrize("stored", [None, b"\xff{"])
def test_without_a_usable_record_the_broker_is_searched(broker, tmp_path, stored):
    topics = ("roof-1/result/old", "roof-1/spectrum/older", "roof-1/result/lawful", "b/result/c")
    publish(broker, [(topic, b"1") for topic in topics])
    if stored:
        (tmp_path / "retained.json").write_bytes(stored)
    with (
        closing(Outbox(tmp_path, 1e9)) as outbox,
        closing(Publisher(MqttTable(broker.url), "roof-1", tmp_path, outbox, tmp_path)) as sensor,
    ):
        sensor.keep_only({"lawful"})
        wait_until(lambda: is_gone(broker, "old"))
    assert broker.retained("bandwarden/v1/b/result/c") == 1
