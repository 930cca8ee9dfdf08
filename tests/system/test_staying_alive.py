"""The daemon through faults of its receiver, as a subscriber sees it."""

import json
import subprocess
import time

import psutil
import pytest

from bandwarden.agent.base import machine
from standins import radios
from standins.processes import COMMAND, TIMEOUT_S, bandwarden, wait_until


class Sensor:
    def __init__(self, broker, folder, source, interval_s):
        self._messages = broker.subscribe("bandwarden/v1/roof/#")
        self.results = []
        source |= {"timeout_s": 1, "gain_db": 28}
        config = radios.write_config(folder, source, radios.LICENSES, broker.url, interval_s)
        self.process = subprocess.Popen([COMMAND, "run", config], stderr=subprocess.PIPE, text=True)

    def await_message(self, topic, condition=bool):
        deadline_s = time.monotonic() + TIMEOUT_S
        while time.monotonic() < deadline_s:
            message = self._messages.next_message()
            payload = json.loads(message.payload)
            if "/result/" in message.topic:
                self.results.append(payload)
            if message.topic.endswith(topic) and condition(payload):
                return payload
        pytest.fail(f"no such message came on {topic}")

    def await_state(self, state):
        return self.await_message("health", lambda health: health["receiver"] == state)

    def await_result(self, condition=bool):
        self.await_message("result/link", lambda r: r["verdict"] == "compliant" and condition(r))

    def stop(self):
        self.process.terminate()
        assert self.process.wait(TIMEOUT_S) == 0
        assert self.results
        for result in self.results:
            assert result["verdict"] in (radios.VERDICTS[result["license"]], "inconclusive")
        assert [result["seq"] for result in self.results] == [*range(1, len(self.results) + 1)]
        return self.process.stderr.read()


@pytest.fixture
def start(broker, tmp_path):
    sensors = []

    def start(source, interval_s=0.5):
        sensors.append(Sensor(broker, tmp_path, source, interval_s))
        return sensors[-1]

    yield start
    for sensor in sensors:
        sensor.process.kill()
        sensor.process.communicate()


@pytest.mark.parametrize("driver", radios.DRIVERS)
def test_results_resume_after_each_fault_and_none_is_wrong(attach, start, broker, driver):
    radio = attach(driver)
    sensor = start(radio.source)
    sensor.await_result()
    radio.inject_fault("overflow")
    sensor.await_message("result/link", lambda result: "dropped_samples" in result["flags"])
    for fault in (lambda: radio.inject_fault("hang"), radio.unplug):
        sensor.await_result()
        fault()
        assert "check" in sensor.await_state("waiting")["receiver_problem"]
        radio.plug_in()
        sensor.await_state("streaming")
    sensor.await_result()
    assert "the receiver is back" in sensor.stop()
    health = broker.retained("bandwarden/v1/roof/health")
    assert health["receiver_restarts"] >= 2
    assert health["dropped_samples"] > 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("dead_q", "Q samples are dead"),
        ("repeating", "same samples again"),
        ("fast", "instead of 1.024 MHz"),
        ("slow", "instead of 1.024 MHz"),
    ],
)
def test_a_faulty_radio_judges_nobody_and_is_reopened_until_it_works(attach, start, fault, words):
    radio = attach("rtlsdr")
    radio.inject_fault(fault)
    sensor = start(radio.source, interval_s=0.5 if fault == "fast" else 600)
    sensor.await_message("result/link")
    health = sensor.await_message("health", lambda health: health["receiver_restarts"] == 2)
    assert (health["receiver"], health["alerts"]) == ("waiting", [])
    assert words in health["receiver_problem"]
    for result in sensor.results:
        assert (result["verdict"], "receiver_fault" in result["flags"]) == ("inconclusive", True)
        assert words in result["checks"]["bandwidth"]["detail"]
    if fault == "fast":
        radio.end_fault(fault)
        assert sensor.await_state("streaming")["receiver_problem"] is None
        sensor.await_result()
        assert "the receiver is back" not in sensor.stop()


def test_a_closed_socket_is_opened_again(attach, start):
    relay, source = attach("rtl_tcp").through_relay()
    sensor = start(source)
    sensor.await_result()
    relay.cut()
    assert "closed the connection" in sensor.await_state("waiting")["receiver_problem"]
    sensor.await_state("streaming")
    sensor.await_result()
    sensor.stop()


def test_an_absent_receiver_is_waited_for_while_health_goes_out(attach, start):
    radio = attach("rtlsdr")
    radio.unplug()
    sensor = start(radio.source, interval_s=30)
    health = sensor.await_state("waiting")
    assert "no RTL-SDR is attached" in health["receiver_problem"]
    assert (health["receiver_restarts"], health["outbox_depth"]) == (0, 0)
    assert 20 < health["memory_mb"] < 120
    assert health["clock"] == machine.clock_state()
    assert {"load", "temperature_c", "dropped_samples"} <= health.keys()
    radio.plug_in()
    sensor.await_result(lambda result: result["duration_s"] < 6)  # the first is cut short
    log = sensor.stop()
    assert (log.count("no RTL-SDR is attached"), log.count("Rafael")) == (1, 0)


def test_a_run_of_limited_duration_ends_without_its_receiver(attach, tmp_path, broker):
    radio = attach("rtlsdr")
    radio.unplug()
    config = radios.write_config(tmp_path, radio.source, radios.LICENSES, broker.url)
    done = bandwarden("run", config, "--duration", 0.3)
    assert (done.returncode, "Error: no RTL-SDR" in done.stderr) == (2, True)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_stuck_child_dies_with_a_killed_daemon(attach, start):
    radio = attach("rtlsdr")
    radio.inject_fault("hang_opening")
    daemon = start(radio.source).process
    wait_until(lambda: radio.fault_occurred("hang_opening"))
    (child,) = psutil.Process(daemon.pid).children()
    assert is_alive(child)
    daemon.kill()
    wait_until(lambda: not is_alive(child))


def test_the_temperature_is_that_of_the_hottest_zone(tmp_path):
    assert machine.temperature_c(tmp_path) is None
    for zone, text in enumerate(["48312\n", "", "61500\n"]):
        (tmp_path / f"thermal_zone{zone}").mkdir()
        (tmp_path / f"thermal_zone{zone}/temp").write_text(text)
    assert machine.temperature_c(tmp_path) == 61.5
