"""Tests the daemon against real brokers that stop, refuse messages or lack MQTT 5."""

import resource
import subprocess
import threading
import time
from contextlib import closing
from functools import partial
from queue import SimpleQueue

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bandwarden.agent.base import machine
from bandwarden.agent.config.loader import load_config
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.daemon import run_daemon
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.client import connect
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.demo.broker import embedded_broker
from bandwarden.core.base.errors import InputError
from standins import stress
from standins.ack_recorder import AckRecorder
from standins.processes import TIMEOUT_S, bandwarden, wait_until
from standins.stress import ROOT, running, write_config


def run_here(config, duration_s):
    run_daemon(load_config(config), threading.Event(), duration_s)


def test_random_kills_leave_no_gap_and_one_alert(broker, tmp_path):
    results, alerts = stress.kills(broker, tmp_path, each=4)
    assert stress.assert_unbroken(results) > 10
    assert len(set(alerts)) == 1


def test_a_backlog_drains_in_order_in_bounded_memory(broker, tmp_path):
    results, peaks_mb = [assessment.result for assessment in stress.band_of_results(20)] * 10, []
    for intervals in (2, 75):
        (folder := tmp_path / str(intervals)).mkdir()
        peaks_mb.append(stress.drain(broker, folder, results, intervals)[1])
    assert peaks_mb[1] < peaks_mb[0] + 10  # the backlog is over 20 MB


def test_hours_of_alerts_and_outages_leak_nothing(broker, tmp_path):
    readings, alerts = stress.soak(broker, tmp_path, hours=6, outage_every_h=2)
    memories_mb, files = zip(*readings, strict=True)
    assert alerts == 12
    assert memories_mb[-1] < memories_mb[1] + 5
    assert files[-1] <= files[0] + 8  # a connection, with both its ends in the ack_recorder


def test_a_denied_topic_blocks_nothing_and_is_delivered_once_allowed(stopped_broker, tmp_path):
    (tmp_path / "acl").write_text(f"topic deny {ROOT}/result/wide\ntopic readwrite #\n")
    broker = stopped_broker.start(f"acl_file {tmp_path}/acl")
    results, config = broker.subscribe(f"{ROOT}/result/+"), write_config(tmp_path, broker.url)
    done = bandwarden("run", config, "--duration", 0.3)
    assert "Not authorized" in done.stderr
    assert [result["seq"] for result in results.take(3)] == [1, 3, 5]
    broker.stop()
    results = broker.start().subscribe(f"{ROOT}/result/+")
    with running(config):
        numbers = set()
        while not {2, 4, 6} <= numbers:
            numbers.add(results.take(1)[0]["seq"])
    assert not numbers & {1, 3, 5}


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_an_oversized_message_blocks_nothing(stopped_broker, tmp_path, protocol):
    broker = stopped_broker.start("max_packet_size 5000")
    config = load_config(write_config(tmp_path, broker.url, f'protocol = "{protocol}"'))
    arrived = broker.subscribe(f"{ROOT}/result/+")
    with closing(Outbox(tmp_path, 1e9)) as outbox:
        payloads = (b"1", b"2" * 6000, b"3")
        outbox.add([Message("result/a", payload, DropPriority.ROUTINE) for payload in payloads])
        with closing(Publisher(config.mqtt, config.sensor.id, config.folder, outbox)):
            wait_until(lambda: (outbox.depth, outbox.refused) == (0, 1))
    payloads = [arrived.next_message().payload]
    while payloads[-1] != b"3":
        payloads.append(arrived.next_message().payload)
    assert set(payloads[:-1]) == {b"1"}


@pytest.mark.slow
def test_a_broker_without_mqtt_5_gets_3_1_1(tmp_path, monkeypatch):
    # amqtt never answers a full MQTT 5 CONNECT, so the client waits for the whole timeout.
    monkeypatch.setattr("bandwarden.agent.delivery.client._TIMEOUT_S", 2.0)
    with embedded_broker() as url:
        client = connect(MqttTable(url=url), tmp_path)
        client.disconnect()
        client.loop_stop()
        assert client.protocol == 4


def test_the_demos_broker_sends_a_client_only_what_it_subscribed_to(tmp_path):
    with embedded_broker() as url:
        first, arrived = connect(MqttTable(url=url, protocol="3.1.1"), tmp_path), SimpleQueue()
        first.subscribe("theirs")
        for topic in ("theirs", "ours"):
            first.publish(topic, b"1", qos=1, retain=True).wait_for_publish(TIMEOUT_S)
        second = Client(CallbackAPIVersion.VERSION2)
        second.on_message = lambda _client, _data, message: arrived.put(message.topic)
        second.connect("127.0.0.1", int(url.rpartition(":")[2]))
        second.subscribe("ours")
        second.loop_start()
        topic = arrived.get(timeout=TIMEOUT_S)
        for client in (first, second):
            client.disconnect()
            client.loop_stop()
    assert topic == "ours"


def test_an_idle_publisher_wakes_for_each_kind_of_work(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("bandwarden.agent.delivery.publisher._IDLE_POLL_S", 1e4)
    config, arrived = load_config(write_config(tmp_path, broker.url)), broker.subscribe(f"{ROOT}/a")
    with (
        closing(Outbox(tmp_path, 1e9)) as outbox,
        closing(Publisher(config.mqtt, config.sensor.id, config.folder, outbox)) as publisher,
    ):

        def store(topic, payload):
            with publisher.paused():
                outbox.add([Message(topic, payload, DropPriority.ROUTINE)])

        ways = (publisher.send, partial(publisher.send, retain=True), publisher.offer, store)
        for number, send in enumerate(2 * ways):
            wait_until(lambda: publisher.is_connected and not outbox.depth)
            send("a", b"%d" % number)
            assert int(arrived.next_message().payload) == number
    assert broker.retained(f"{ROOT}/status") == {"state": "offline"}


def test_subscriptions_and_retained_state_survive_a_broker_restart(broker, tmp_path):
    config = load_config(write_config(tmp_path, broker.url))
    with (
        closing(Outbox(tmp_path, 1e9)) as outbox,
        closing(Publisher(config.mqtt, config.sensor.id, config.folder, outbox)) as publisher,
    ):
        publisher.subscribe("command/#", max_bytes=2000)
        publisher.send("config/state", b"7", retain=True)
        assert broker.retained(f"{ROOT}/config/state") == 7
        broker.stop()
        assert broker.start().retained(f"{ROOT}/config/state") == 7
        address, received = ["-h", "127.0.0.1", "-p", str(broker.port)], []
        for text in ("go", "x" * 5000):
            command = ["mosquitto_pub", *address, "-q", "1", "-t", f"{ROOT}/command/a", "-m", text]
            subprocess.run(command, check=True)
        wait_until(lambda: received.extend(publisher.received()) or len(received) == 2)
    assert [(m.topic, len(m.payload), m.is_oversized) for m in received] == [
        ("command/a", 2, False),
        ("command/a", 1024, True),
    ]


def test_the_daemon_publishes_through_a_full_disk(broker, tmp_path):
    results = []
    with AckRecorder(
        broker, lambda kind, payload: kind == "result" and results.append(payload)
    ) as tap:
        config = write_config(tmp_path, tap.url, "health_every_s = 0.1")
        with running(config) as daemon:
            wait_until(lambda: results)
            limits = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
            resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
            wait_until(lambda: broker.retained(f"{ROOT}/health")["outbox_problem"])
            wait_until(lambda before=len(results): len(results) > before + 10)  # noqa: B008
            resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, limits)
            wait_until(lambda: not broker.retained(f"{ROOT}/health")["outbox_problem"])
    assert stress.assert_unbroken(results) > 10


@pytest.mark.parametrize(
    ("keys", "spectra"),
    [("", 10), ("spectra = false", 0), ("spectrum_every_s = 600", 2), ("spectra_per_s = 0.001", 1)],
)
def test_spectra_are_rate_limited(broker, tmp_path, monkeypatch, keys, spectra):
    offered = []
    monkeypatch.setattr(Publisher, "offer", lambda _, topic, __: offered.append(topic))
    run_here(write_config(tmp_path, broker.url, keys), 0.5)
    assert len(offered) == spectra


def test_a_clock_step_moves_no_interval_and_earlier_results_are_flagged(
    broker, tmp_path, monkeypatch
):
    states, real_time = iter(["unsynchronized"] * 2), time.time
    state = ["unsynchronized"]
    number = Outbox.number

    def numbered(outbox, results):
        state[0] = next(states, "synchronized")
        return number(outbox, results)

    monkeypatch.setattr(Outbox, "number", numbered)
    monkeypatch.setattr(machine, "clock_state", lambda: state[0])
    monkeypatch.setattr(time, "time", lambda: real_time() * (state[0] == "synchronized") + 100)
    results = broker.subscribe(f"{ROOT}/result/lawful")
    run_here(write_config(tmp_path, broker.url), 0.6)
    found = results.take(6)
    assert [result["duration_s"] for result in found] == [0.1] * 6
    assert ["clock_unsynced" in result["flags"] for result in found] == [True] * 4 + [False] * 2
    assert [result["started"][:4] == "1970" for result in found] == [True] * 3 + [False] * 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('password_env = "hunter2"', "needs its user"),
        ('username = "a"\npassword_env = "hunter2"', "is not set"),
        ('username = "a"\npassword_file = "absent"', "cannot read mqtt.password_file"),
        ('username = "a"\npassword_file = "sensor.toml"', "must hold one line"),
        ('cert_file = "air.cf32"', "must hold a PEM certificate"),
        ('key_file = "a"', "set cert_file"),
    ],
)
def test_bad_credentials_are_named_without_the_secret(stopped_broker, tmp_path, keys, cause):
    config = write_config(tmp_path, stopped_broker.url.replace("mqtt", "mqtts"), keys)
    with pytest.raises(InputError, match=cause) as refusal:
        run_here(config, 0.1)
    assert "hunter2" not in str(refusal.value)
