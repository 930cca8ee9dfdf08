"""Tests of frequency calibration, with simulated scenes and a stand-in dongle with a ppm error."""

import json

import pytest

from bandwarden.agent.oneshot.calibration import calibrate
from bandwarden.core.base.errors import InputError
from standins import radios, scenes
from standins.processes import assert_refused, bandwarden
from standins.scenes import CENTER_HZ, QPSK, RATE_HZ

CARRIER = {"modulation": "carrier"}


def calibrated(transmitters, most_ppm=150, flaws=None, **options):
    source = scenes.source(transmitters, RATE_HZ, noise_dbfs_per_hz=-80, flaws=flaws or {})
    return calibrate(scenes.monitor_settings(source, [], 1), CENTER_HZ, 2, most_ppm, **options)


def heard(error_ppm, *true_offsets_hz):
    """Return carriers where a receiver with this clock error shows them."""
    shown_hz = ((CENTER_HZ + hz) / (1 + 1e-6 * error_ppm) for hz in true_offsets_hz)
    return [CARRIER | {"offset_hz": hz - CENTER_HZ} for hz in shown_hz]


@pytest.mark.slow
def test_the_suggested_ppm_cancels_a_dongles_error(attach, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDIN_PPM", "57.3")
    source = attach("rtlsdr", [CARRIER]).source

    def run(source, *options):
        config = radios.write_config(tmp_path, source, [], "mqtt://localhost")
        return bandwarden("calibrate", config, "--frequency", "100M", "--duration", 0.8, *options)

    assert_refused(run(source, "--channel-spacing", "8.33k"), "--second-frequency")
    done = run(source | {"ppm": -10}, "--json")
    assert "--second-frequency" in done.stderr
    found = json.loads(done.stdout)
    assert found["error_ppm"] == pytest.approx(67.3, abs=0.1)
    assert found["source"] == {"ppm": 57, "frequency_uncertainty_ppm": 3}
    text = run(source | found["source"]).stdout
    assert ("error is +0.3" in text, "ppm = 57\n" in text) == (True, True)


@pytest.mark.parametrize("offset_hz", [-12_345.6, 0, 777.7])
def test_a_weak_carrier_beside_a_strong_dc_spike_and_an_image(offset_hz):
    flaws = {"dc_dbfs": -10, "image_rejection_db": 20}
    weak = CARRIER | {"offset_hz": offset_hz, "level_dbfs": -45}
    found = calibrated([weak], flaws=flaws, spacing_hz=50e3)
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


@pytest.mark.parametrize(
    ("error_ppm", "neighbor_hz"), [(10, 12.5e3), (10, -6.25e3), (-40, 5e3), (-30, -12.5e3)]
)
def test_the_neighbor_of_a_silent_carrier_is_refused(error_ppm, neighbor_hz):
    with pytest.raises(InputError, match=r"may be a neighbor.*--second-frequency"):
        calibrated(heard(error_ppm, neighbor_hz))


def test_a_neighbor_that_the_clock_puts_on_the_named_frequency_is_not_confirmed():
    assert not calibrated(heard(83.3, 8.33e3)).confirmed
    assert not calibrated(heard(-25, -5e3), most_ppm=30).confirmed


@pytest.mark.parametrize("knowledge", [{"most_ppm": 30}, {"spacing_hz": 25e3}])
def test_one_carrier_is_enough_if_no_neighbor_could_appear_there(knowledge):
    found = calibrated(heard(10, 0), **knowledge)
    assert (found.error_ppm, found.confirmed) == (pytest.approx(10, abs=0.1), True)


@pytest.mark.parametrize("error_ppm", [10, -114.9])
def test_a_second_carrier_confirms_any_error(error_ppm):
    found = calibrated(heard(error_ppm, 0, 20e6 + 60), second_hz=CENTER_HZ + 20e6)
    assert found.error_ppm == pytest.approx(error_ppm, abs=0.1)
    assert found.second_error_ppm == pytest.approx(error_ppm - 0.5, abs=0.1)
    assert found.uncertainty_ppm == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("on_air_hz", "second_hz", "message"),
    [
        ((12.5e3, 20e6), 20e6, r"-115\.0 ppm.*\+10\.0 ppm"),
        ((0, 20e6 - 6.25e3), 20e6, "one of them is a neighbor"),
        ((12.5e3,), 20e6, "no carrier stands out near 120 MHz"),
        ((12.5e3,), 0, "too close"),
        ((12.5e3, 25e3), 12.5e3, "too close"),
        ((0,), -CENTER_HZ, "above 0 Hz"),
        ((0, 77.5e3 - CENTER_HZ), 77.5e3 - CENTER_HZ, "too low"),
    ],
)
def test_a_second_carrier_that_confirms_nothing_is_refused(on_air_hz, second_hz, message):
    with pytest.raises(InputError, match=message):
        calibrated(heard(10, *on_air_hz), second_hz=CENTER_HZ + second_hz)


def test_the_command_finds_two_carriers_in_one_recording(tmp_path):
    scene = scenes.source(heard(-70, -40e3, 30e3), RATE_HZ)
    (path := tmp_path / "band.cf32").write_bytes(scenes.render(scene, 2))
    source = {"driver": "file", "path": str(path), "sample_rate": RATE_HZ, "center": CENTER_HZ}
    config = radios.write_config(tmp_path, source, [], "mqtt://localhost")
    done = bandwarden("calibrate", config, "--frequency", "99.96M", "--second-frequency", "100.03M")
    assert "error is -70.0" in done.stdout
    assert "100.03 MHz confirms it" in done.stdout
