"""Tests of `bandwarden doctor`, with stand-in radios and a real Mosquitto broker."""

import itertools
import json
import os
from dataclasses import replace

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.doctor.broker import check_broker
from bandwarden.agent.doctor.computer import check_clock, check_disk, check_permissions
from bandwarden.agent.doctor.speed import check_speed, example_plan
from bandwarden.agent.planning.plan import make_plan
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


@pytest.mark.parametrize(
    ("tick_s", "interval_s", "status", "figures", "ending"),
    [
        (0.1, 1.5, "ok", "about 20 MS/s with 20 channels", "2.4 MS/s takes 18.1% of it"),
        (3, 60, "warning", "about 0.66 MS/s", "lower sample_rate or measure.overlap"),
        (0.3, 0.5, "warning", "about 2.8 MS/s", "monitor fewer licenses"),
    ],
)
def test_speed_is_reported_as_a_sample_rate(tick_s, interval_s, status, figures, ending):
    """The fake CPU clock advances one tick for 2^21 samples, and one for an interval's results."""
    plan = example_plan()
    plan = replace(plan, observation=replace(plan.observation, duration_s=interval_s))
    found = check_speed(plan, itertools.count(0, tick_s).__next__)
    assert found.status == status
    assert figures in found.detail
    assert found.detail.endswith(ending)


def test_a_fine_rbw_duplicate_is_not_counted_as_a_channel():
    license = scenes.license("11K0F3E", mask="us-d")
    plan = make_plan(scenes.monitor_settings(scenes.source([], 96e3), [license], 1))
    assert len(plan.channels) == 2
    assert "with 1 channel " in check_speed(plan).detail
