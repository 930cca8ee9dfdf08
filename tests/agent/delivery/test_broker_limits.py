"""Tests sensors, operators and the dashboard against mosquitto with each of its limits."""

import json
import signal
from contextlib import closing, suppress

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.client import Connector
from bandwarden.agent.delivery.evictions import Evictions
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.doctor.broker import check_broker
from bandwarden.agent.remote.operator import link
from bandwarden.core.base.errors import InputError
from standins.ack_recorder import AckRecorder
from standins.central import Dashboard
from standins.processes import bandwarden, wait_until
from standins.stress import ROOT, assert_unbroken, running, write_config

pytestmark = pytest.mark.slow

NO_RETAIN, QOS_0 = "retain_available false", "max_qos 0"
OFTEN = "health_every_s = 0.3"
OPEN = '[remote]\naccept = "broker"'
BOTH_PROTOCOLS = pytest.mark.parametrize("protocol", ["auto", "3.1.1"])


def licenses(count):
    return "".join(
        f'[[licenses]]\nid = "taxi-{n}"\nfrequency = "100M"\nemission = "52K0G1D"\n'
        for n in range(count)
    )


def problem_with(health, words):
    """Reads health messages until one names a problem with these words, and returns the problem."""
    for _ in range(100):
        for problem in health.take(1)[0]["broker_problems"]:
            if words in problem:
                return problem
    raise AssertionError(f"health never says {words!r}")


@BOTH_PROTOCOLS
@pytest.mark.parametrize(("limit", "words"), [(NO_RETAIN, "retains no"), (QOS_0, "only QoS 0")])
def test_a_sensor_and_its_operator_work_and_say_what_is_given_up(
    stopped_broker, tmp_path, protocol, limit, words
):
    broker = stopped_broker.start(limit)
    results, health, status = (
        broker.subscribe(f"{ROOT}/{topic}") for topic in ("result/+", "health", "status")
    )
    config = write_config(tmp_path, broker.url, f'{OFTEN}\nprotocol = "{protocol}"', OPEN)
    with running(config):
        assert [result["seq"] for result in results.take(6)] == [1, 2, 3, 4, 5, 6]
        problem = problem_with(health, words)
        assert health.take(1)[0]["broker_problems"] == [problem]
        change = ("remote", "license", "wide", "emission=52K0G1D", "-s", "roof-1")
        done = bandwarden(*change, "--config", config)
        assert (done.stdout, done.stderr) == ("roof-1: revision 1 applied\n", "")
    wait_until(lambda: status.take(1) == [{"state": "offline"}])  # the will
    found = check_broker(MqttTable(broker.url, protocol=protocol), tmp_path)
    assert found.status == "warning"
    assert problem in found.detail


def test_a_dashboard_that_starts_late_learns_the_state_without_retained_messages(
    stopped_broker, tmp_path
):
    broker = stopped_broker.start(f"{NO_RETAIN}\n{QOS_0}\nmax_inflight_messages 1")
    states = broker.subscribe(f"{ROOT}/config/state")
    with running(write_config(tmp_path, broker.url, OFTEN, OPEN)):
        states.take(1)
        with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as page:
            wait_until(lambda: '"online"' in json.dumps(page.get("fleet")))
            wait_until(lambda: "wide" in json.dumps(page.get("licenses")))
            assert "only QoS 0" in page.log


def test_a_request_that_the_broker_cannot_keep_or_carry_is_not_sent(
    stopped_broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(link, "_REPEAT_S", 0.1)
    broker = stopped_broker.start(f"{NO_RETAIN}\nmax_packet_size 5000")
    with closing(link.Link(MqttTable(broker.url), tmp_path, ["roof-1"], 0.1)) as operator:
        operator.read_retained()
        with pytest.raises(InputError, match=r"retains no messages.*roof-1"):
            operator.publish("roof-1", "config/set", b"{}", retain=True)
        with pytest.raises(InputError, match="limit of 5,000 bytes"):
            operator.publish("roof-1", "command/measure", b"1" * 5000)


def test_at_qos_0_a_result_stays_in_the_outbox_until_the_broker_has_read_it(
    stopped_broker, tmp_path
):
    broker = stopped_broker.start(QOS_0)
    results = broker.subscribe(f"{ROOT}/result/+")
    with (
        closing(Outbox(tmp_path, 1e9)) as outbox,
        closing(Publisher(MqttTable(broker.url), "roof-1", tmp_path, outbox)) as publisher,
    ):

        def store(seq):
            payload = json.dumps({"epoch": "a", "seq": seq}).encode()
            with publisher.paused():
                outbox.add([Message("result/a", payload, DropPriority.ROUTINE)])

        store(1)
        assert results.take(1)[0]["seq"] == 1
        wait_until(lambda: not outbox.depth)
        broker.process.send_signal(
            signal.SIGSTOP
        )  # the socket still takes bytes, which are then lost
        store(2)
        wait_until(lambda: publisher._sender.is_waiting or not outbox.depth)
        broker.stop()
        assert outbox.depth == 1
        broker.start(QOS_0)
        assert broker.retained(f"{ROOT}/result/a")["seq"] == 2


def test_the_receive_maximum_and_the_keep_alive_are_the_brokers(stopped_broker, tmp_path):
    broker = stopped_broker.start("max_inflight_messages 2\nmax_keepalive 10")
    session = Connector(MqttTable(broker.url), tmp_path).connect("roof")
    session.client.disconnect()
    assert (session.limits.max_in_flight, session.client.keepalive) == (2, 10)


@BOTH_PROTOCOLS
def test_discovery_is_cut_to_the_packet_limit_and_blocks_nothing(
    stopped_broker, tmp_path, protocol
):
    broker, results = stopped_broker.start("max_packet_size 12000"), []
    health = broker.subscribe(f"{ROOT}/health")
    with AckRecorder(broker, lambda kind, sent: kind == "result" and results.append(sent)) as tap:
        keys = f'{OFTEN}\nprotocol = "{protocol}"\nhome_assistant = true'
        config = write_config(tmp_path, tap.url, keys, licenses(22), interval_s=0.5)
        with running(config):
            problem = problem_with(health, "Home Assistant")
            entities = broker.retained("homeassistant/device/roof-1/bandwarden/config")
            wait_until(lambda: len(set(results)) > 48)
            assert len(health.take(1)[0]["broker_problems"]) == 1
    shown = sum(name.endswith("_verdict") for name in entities["components"])
    assert shown >= 8
    assert f"{shown} of 24 licenses" in problem
    assert "temperature_c" in entities["components"]
    assert_unbroken(results)


def test_doctor_foresees_what_a_packet_limit_costs(stopped_broker, tmp_path):
    settings, ids = MqttTable(stopped_broker.url, home_assistant=True), map(str, range(200))
    stopped_broker.start("max_packet_size 131072")
    found = check_broker(settings, tmp_path, "roof-1", list(ids))
    assert found.status == "warning"
    assert "of 200 licenses" in found.detail
    stopped_broker.stop()
    stopped_broker.start("max_packet_size 1000")
    assert check_broker(settings, tmp_path).status == "failed"


def test_health_names_results_and_spectra_that_are_too_large(stopped_broker, tmp_path):
    broker = stopped_broker.start("max_packet_size 1200")
    health = broker.subscribe(f"{ROOT}/health")
    with running(write_config(tmp_path, broker.url, OFTEN)):
        assert "1,200 bytes" in problem_with(health, "stay in the outbox")
        assert "1,200 bytes" in problem_with(health, "spectrum")


def test_signed_remote_control_works_within_a_packet_limit(stopped_broker, tmp_path):
    broker, key = stopped_broker.start("max_packet_size 4000"), tmp_path / "key"
    trust = bandwarden("remote", "keygen", key).stdout
    config = write_config(tmp_path, broker.url, OFTEN, f"{trust}{licenses(70)}", interval_s=0.5)
    health = broker.subscribe(f"{ROOT}/health")

    def remote(*arguments):
        return bandwarden("remote", *arguments, "-s", "roof-1", "--config", config, "--key", key)

    with running(config):
        problem_with(health, "config/state leaves out the licenses")
        assert "over the broker's packet limit" in remote("measure").stderr
        assert "applied" in remote("class", "F3E", "x_db=30").stdout


def test_evidence_comes_in_chunks_that_fit(stopped_broker, tmp_path):
    broker = stopped_broker.start("max_packet_size 100000")
    command = ("remote", "evidence", "-s", "roof-1", "--broker", broker.url, "--wait", 5)
    with running(write_config(tmp_path, broker.url, more=OPEN)):
        wait_until(lambda: bandwarden(*command, "--json").stdout)
        name = json.loads(bandwarden(*command, "--json").stdout.splitlines()[0])["name"]
        done = bandwarden(*command, name, "-o", tmp_path / "fetched")
    assert done.returncode == 0, done.stderr  # the command checks each file's hash
    assert max(path.stat().st_size for path in (tmp_path / "fetched").glob("*/*")) > 100_000


def test_two_sensors_with_one_id_say_so(broker, tmp_path):
    health, configs = broker.subscribe(f"{ROOT}/health"), []
    for name in "ab":
        (folder := tmp_path / name).mkdir()
        configs.append(write_config(folder, broker.url, OFTEN, interval_s=1))
    with (tmp_path / "log").open("w") as log, running(configs[0], stderr=log), running(configs[1]):
        assert "sensor.id" in problem_with(health, "another sensor has the id roof-1")
        wait_until(lambda: "another sensor has the id" in (tmp_path / "log").read_text())


def test_a_broker_that_names_the_takeover_is_believed_at_once(broker, tmp_path):
    def evict(connection, _):
        connection.recv(999)
        # MQTT 5: CONNACK with success, then DISCONNECT with reason 0x8E and a reason string.
        connection.sendall(bytes.fromhex("2003000000 e0068e041f000178"))
        with suppress(ConnectionError):
            while connection.recv(999):
                pass

    with AckRecorder(broker, print) as tap, closing(Outbox(tmp_path, 1e9)) as outbox:
        tap.verify_request = evict
        with closing(Publisher(MqttTable(tap.url), "roof-1", tmp_path, outbox)) as publisher:
            wait_until(lambda: publisher.problems)
    assert "because another sensor has the id roof-1" in publisher.problems[0]


@pytest.mark.parametrize(
    ("reason", "was_sending", "is_down"),
    [(None, False, True), (None, True, False), ("Server shutting down", False, False)],
)
def test_outages_and_refusals_are_not_taken_for_another_sensor(reason, was_sending, is_down):
    evictions = Evictions("roof-1")
    for _ in range(10):
        evictions.connected()
        evictions.dropped(reason, was_sending)
        assert evictions.problem() is None
        if is_down:
            evictions.unreachable()
