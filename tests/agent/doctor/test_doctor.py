"""Tests of `bandwarden doctor`, with stand-in radios and a real Mosquitto broker."""

import json
import os
from dataclasses import replace

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.doctor.broker import check_broker
from bandwarden.agent.doctor.computer import check_clock, check_disk, check_permissions
from bandwarden.agent.doctor.sample_band import BLOCK_SAMPLES
from bandwarden.agent.doctor.speed import check_speed, example_plan
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.meters.meter import Meter
from bandwarden.core.modulation.isolation import ChannelIq
from standins import radios, scenes
from standins.processes import bandwarden, free_port, is_listening, wait_until


def doctor(*arguments, **options):
    done = bandwarden("doctor", *arguments, "--json", **options)
    checks = json.loads(done.stdout)["checks"]
    return done.returncode, {c["check"]: f"{c['status']}: {c['detail']}" for c in checks}


def test_a_healthy_sensor_passes_and_no_file_is_left_behind(attach, broker, tmp_path):
    config = radios.write_config(tmp_path, attach("rtlsdr").source, radios.LICENSES, broker.url)
    before = set(tmp_path.iterdir())
    status, checks = doctor(config)
    assert status == 0
    assert " ".join(sorted(checks)) == "broker clock disk libraries permissions receiver speed"
    assert checks["libraries"].startswith("ok: pyrtlsdr")
    assert "gain 28 dB, level -15 dBFS" in checks["receiver"]  # three transmitters at -20 dBFS each
    assert checks["broker"].startswith("ok")
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("fault", "words"), [("stuck", "stuck at one value"), ("fast", "instead of 1.024 MHz")]
)
def test_a_faulty_radio_fails(attach, broker, tmp_path, fault, words):
    radio = attach("rtlsdr")
    radio.inject_fault(fault)
    _, checks = doctor(radios.write_config(tmp_path, radio.source, radios.LICENSES, broker.url))
    assert checks["receiver"].startswith("failed")
    assert words in checks["receiver"]


def test_each_failure_comes_with_its_remedy(attach, stopped_broker, tmp_path):
    radio = attach("rtlsdr")
    radio.unplug()
    (tmp_path / "state").touch()
    config = radios.write_config(tmp_path, radio.source, radios.LICENSES, stopped_broker.url)
    status, checks = doctor(config)
    assert status == 2
    for name, remedy in {"receiver": "plug one", "broker": "start a", "disk": "state_dir"}.items():
        assert checks[name].startswith("failed")
        assert remedy in checks[name]


def test_too_much_gain_is_noticed(attach, broker, tmp_path):
    source = attach("soapy_standin").source | {"gain_db": 56}
    _, checks = doctor(radios.write_config(tmp_path, source, radios.LICENSES, broker.url))
    assert checks["receiver"].startswith("warning")
    assert "it clips" in checks["receiver"]


def test_without_a_config_it_connects_to_nothing(attach, tmp_path):
    attach("rtlsdr")
    _, checks = doctor(cwd=tmp_path)
    assert checks["receiver"] == "ok: found Realtek RTL2838UHIDIR"
    assert checks["broker"].startswith("skipped")
    assert "MS/s with 20 channels" in checks["speed"]


@pytest.mark.parametrize(("scheme", "remedy"), [("mqtt", "password"), ("mqtts", "scheme")])
def test_a_broker_that_refuses_is_explained(stopped_broker, tmp_path, scheme, remedy):
    port = free_port()
    stopped_broker.start(f"listener {port} 127.0.0.1\nallow_anonymous false")
    wait_until(lambda: is_listening(port))
    url = f"{scheme}://me:secret@127.0.0.1:{port}"
    found = check_broker(MqttTable(url), tmp_path)
    assert found.status == "failed"
    assert remedy in found.detail
    assert "secret" not in found.detail


def test_usb_permissions_and_the_television_driver(tmp_path, monkeypatch):
    assert [found.status for found in check_permissions(tmp_path)] == ["skipped"]
    device = tmp_path / "sys/bus/usb/devices/1-2"
    (device / "1-2:1.0").mkdir(parents=True)
    for name, text in {"idVendor": "0bda", "idProduct": "2838", "busnum": 1, "devnum": 7}.items():
        (device / name).write_text(f"{text}\n")
    assert "container" in check_permissions(tmp_path)[0].detail
    (tmp_path / "dev/bus/usb/001").mkdir(parents=True)
    (tmp_path / "dev/bus/usb/001/007").touch()
    assert [found.status for found in check_permissions(tmp_path)] == ["ok"]
    (tmp_path / "dvb_usb_rtl28xxu").mkdir()
    (device / "1-2:1.0/driver").symlink_to(tmp_path / "dvb_usb_rtl28xxu")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    denied, held = check_permissions(tmp_path)
    assert ("plugdev" in denied.detail, "blacklist" in held.detail) == (True, True)


def test_clock_and_disk(tmp_path, monkeypatch):
    assert check_clock("synchronized").status == "ok"
    assert "set-ntp" in check_clock("unsynchronized").detail
    for free_mb, status in [(5, "failed"), (100, "warning"), (1000, "ok")]:
        monkeypatch.setattr("bandwarden.agent.base.machine.free_disk_mb", lambda _, mb=free_mb: mb)
        assert check_disk(tmp_path / "not/yet").status == status


def speed_by_fake_clock(monkeypatch, plan, costs_s):
    """Time the plan with a clock that only the calls of these methods advance."""
    spent_s = []

    def charging(method, cost_s):
        return lambda *arguments: spent_s.append(cost_s) or method(*arguments)

    for (owner, name), cost_s in costs_s.items():
        monkeypatch.setattr(owner, name, charging(getattr(owner, name), cost_s))
    return check_speed(plan, lambda: sum(spent_s))


@pytest.mark.parametrize(
    ("streaming_load", "result_s", "status", "figures", "ending"),
    [
        (0.1, 0.05, "ok", "about 16 MS/s with 20 channels", "2.4 MS/s takes 26.0% of it"),
        (3, 0, "warning", "about 0.62 MS/s", "lower sample_rate or measure.overlap"),
        (0.3, 0.3, "warning", "about 1.4 MS/s", "monitor fewer licenses"),
    ],
)
def test_speed_is_reported_as_a_sample_rate(
    monkeypatch, streaming_load, result_s, status, figures, ending
):
    plan = example_plan()
    plan = replace(plan, observation=replace(plan.observation, duration_s=0.5))
    costs_s = {(Meter, "feed"): streaming_load * BLOCK_SAMPLES / 2.4e6, (Meter, "take"): result_s}
    found = speed_by_fake_clock(monkeypatch, plan, costs_s)
    assert found.status == status
    assert figures in found.detail
    assert found.detail.endswith(ending)


@pytest.mark.slow
def test_classifying_is_counted_as_rarely_as_the_daemon_does_it(monkeypatch):
    """Twelve stations are on the air, and the daemon classifies each once in 90 s.

    That is 12% of a core, to which the allowance for the daemon's other work adds 30%.
    """
    emissions = "11K0F3E", "8K10F1E", "10K0G7W", "6K00A3E"
    licenses = [scenes.license(emissions[n % 4], 25e3 * (n - 17.5), f"l{n}") for n in range(36)]
    plan = make_plan(scenes.monitor_settings(scenes.source([], 1.2e6), licenses, 3))
    costs_s = {(ChannelIq, "classification"): 0.9, (Meter, "feed"): 1e-9}
    found = speed_by_fake_clock(monkeypatch, plan, costs_s)
    assert "takes 15.6% of it" in found.detail


def test_a_fine_rbw_duplicate_is_not_counted_as_a_channel():
    license = scenes.license("11K0F3E", mask="us-d")
    plan = make_plan(scenes.monitor_settings(scenes.source([], 96e3), [license], 1))
    assert len(plan.channels) == 2
    assert "with 1 channel " in check_speed(plan).detail
