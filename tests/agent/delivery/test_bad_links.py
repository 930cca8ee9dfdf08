"""Tests that a bad link is not mistaken for an old broker, or for a refused message."""

import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.delivery import client, sender
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.limits import Limits
from bandwarden.agent.delivery.outbox import Outbox
from standins.ack_recorder import AckRecorder


@pytest.mark.parametrize(
    ("script", "versions"),
    [
        (["slow"], [5]),
        (["drop"], [5]),
        (["drop", "pass", "drop"], [4, 5]),
        (["pass", "drop", "pass", "drop"], [5, 5]),
    ],
)
def test_mqtt_5_is_given_up_only_on_evidence(broker, tmp_path, monkeypatch, script, versions):
    monkeypatch.setattr(client, "_TIMEOUT_S", 1.0)
    actions, found = iter(script), []

    def admit(connection, _):
        action = next(actions, "pass")
        while action == "slow" and connection.recv(999):
            pass
        return action == "pass"

    with AckRecorder(broker, print) as tap:
        tap.verify_request = admit
        connector = client.Connector(MqttTable(tap.url), tmp_path)
        for _ in range(len(versions) + 1):
            with suppress(client.BrokerError):
                found.append(connected := connector.connect("roof").client)
                client.close_socket(connected)
    assert [each.protocol for each in found[: len(versions)]] == versions


@pytest.mark.parametrize("life_s", [0.05, 0.3, 0.6, 1.5, 5])
def test_a_link_that_keeps_dropping_marks_no_message_as_refused(tmp_path, monkeypatch, life_s):
    clock, sent = SimpleNamespace(now_s=time.monotonic()), []
    monkeypatch.setattr(sender, "time", SimpleNamespace(monotonic=lambda: clock.now_s))

    def publish(_topic, payload, *_):
        sent.append(payload)
        return SimpleNamespace(mid=len(sent))

    session = client.Session(SimpleNamespace(publish=publish), Limits(999, 1), False)
    with closing(Outbox(tmp_path, 1e9)) as outbox:
        outbox.add([Message("result/a", payload, DropPriority.ROUTINE) for payload in (b"1", b"2")])
        outbox_sender = sender.OutboxSender(outbox, "roof", lambda _topic: None)
        for _ in range(20):
            for _ in range(50):
                outbox_sender.send(session)
                clock.now_s += life_s / 50
            outbox_sender.disconnected()
    assert set(sent) == {b"1"}
