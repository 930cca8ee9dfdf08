"""Tests the answers to licenses that a receiver cannot cover."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from bandwarden.agent.config.remote import RemoteTable
from bandwarden.agent.messages.remote import Refusal
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.remote.protocol.sections import read_request
from bandwarden.agent.remote.sensor.config_manager import ConfigManager
from standins import radios, scenes
from standins.fleet import Sensor


def test_a_missing_unit_is_refused_and_a_license_out_of_range_is_warned_of(
    broker, tmp_path, attach
):
    radio = attach("rtlsdr")
    source = "\n".join(f"{key} = {json.dumps(value)}" for key, value in radio.source.items())
    sensor = Sensor(broker, tmp_path, source=source, license=radios.LICENSES[0])
    try:
        sensor.result()
        refused = sensor.remote("license", "taxi", "frequency=154.825", "emission=11K0F3E")
        assert refused.returncode == 2
        assert "licenses[1].frequency" in refused.stdout
        assert "154.825M" in refused.stdout
        warned = sensor.remote("license", "wifi", "frequency=5.5G", "emission=11K0F3E")
        assert warned.returncode == 0
        assert "revision 1 applied\n  Warning: licenses[1].frequency: " in warned.stdout
        assert "cannot cover wifi on 5.5 GHz" in warned.stdout
        [warning] = sensor.state(lambda state: state["revision"])["last_request"]["warnings"]
        assert warning["path"] == "licenses[1].frequency"
        assert sensor.remote("license", "wifi", "--remove").stdout == "roof: revision 2 applied\n"
    finally:
        sensor.stop()


@pytest.mark.parametrize(("center_hz", "is_refused"), [(0, False), (100e6, True)])
def test_only_a_baseband_source_takes_a_band_below_0_hz(tmp_path, center_hz, is_refused):
    own = {"id": "a", "frequency": center_hz, "emission": "13K0G1D"}
    local = scenes.config(scenes.source([], scenes.RATE_HZ) | {"center": center_hz}, [own], 1)
    local = replace(local, folder=tmp_path, remote=RemoteTable("broker"))
    local.state_dir.mkdir()
    request = read_request({"revision": 1, "licenses": [own, own | {"id": "b", "frequency": 900}]})
    manager = ConfigManager(local)
    with closing(open_monitor(local.monitor_settings, live=False)) as monitor:
        if is_refused:
            with pytest.raises(Refusal, match="900M"):
                manager.apply(request, b"", monitor)
        else:
            manager.apply(request, b"", monitor)
    assert manager.config.revision == (not is_refused)
