"""Tests of frequency calibration, with simulated scenes and a stand-in dongle with a ppm error."""

import json

import pytest

from bandwarden.agent.oneshot.calibration import calibrate
from bandwarden.core.base.errors import InputError
from standins import radios, scenes
from standins.processes import bandwarden
from standins.scenes import CENTER_HZ, QPSK, RATE_HZ

CARRIER = {"modulation": "carrier"}


def calibrated(transmitters, carrier_hz=CENTER_HZ, **settings):
    source = scenes.source(transmitters, RATE_HZ, noise_dbfs_per_hz=-80, **settings)
    return calibrate(scenes.monitor_settings(source, [], 1), carrier_hz, 2, 150)


def test_the_suggested_ppm_cancels_a_dongles_error(attach, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDIN_PPM", "57.3")
    source = attach("rtlsdr", [CARRIER]).source

    def run(source, *options):
        config = radios.write_config(tmp_path, source, [], "mqtt://localhost")
        return bandwarden("calibrate", config, "--frequency", "100M", "--duration", 0.8, *options)

    found = json.loads(run(source | {"ppm": -10}, "--json").stdout)
    assert found["error_ppm"] == pytest.approx(67.3, abs=0.1)
    assert found["source"] == {"ppm": 57, "frequency_uncertainty_ppm": 3}
    text = run(source | found["source"]).stdout
    assert ("error is +0.3" in text, "ppm = 57\n" in text) == (True, True)


@pytest.mark.parametrize("offset_hz", [-12_345.6, 0, 777.7])
def test_a_weak_carrier_beside_a_strong_dc_spike_and_an_image(offset_hz):
    flaws = {"dc_dbfs": -10, "image_rejection_db": 20}
    found = calibrated([CARRIER | {"offset_hz": offset_hz, "level_dbfs": -45}], flaws=flaws)
    true_ppm = 1e6 * (CENTER_HZ / (CENTER_HZ + offset_hz) - 1)
    assert abs(found.error_ppm - true_ppm) <= found.uncertainty_ppm < 0.1


def test_a_recording_stays_on_its_center(tmp_path):
    path = tmp_path / "beacon.cf32"
    path.write_bytes(scenes.render(scenes.source([CARRIER | {"offset_hz": 30_500}], RATE_HZ), 1))
    source = {"driver": "file", "path": str(path), "sample_rate": RATE_HZ, "center": CENTER_HZ}
    config = scenes.monitor_settings(source, [], 1)
    assert calibrate(config, CENTER_HZ + 30e3, 4, 150).offset_hz == pytest.approx(500, abs=1)
    with pytest.raises(InputError, match="does not cover 101 MHz"):
        calibrate(config, 101e6, 4, 150)


@pytest.mark.parametrize(
    ("transmitters", "message"),
    [
        ([], "no carrier"),
        ([QPSK], "no carrier"),
        ([CARRIER | {"offset_hz": 20e3}], "no carrier"),
        ([CARRIER, CARRIER | {"offset_hz": 12.5e3}], "several lines"),
    ],
)
def test_anything_but_a_single_carrier_is_refused(transmitters, message):
    with pytest.raises(InputError, match=message):
        calibrated(transmitters)
