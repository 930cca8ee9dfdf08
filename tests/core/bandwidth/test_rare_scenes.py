"""Scenes that the field study lacks. Each gets a wrong verdict without one of the rules."""

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from standins import scenes
from standins.scenes import QPSK, RATE_HZ, judge, measure_samples
from standins.segments import noise as unit_noise

CARRIER, AM, FM = ({"modulation": name} for name in ("carrier", "am", "fm"))
OFF_DC = {"offset_hz": 20e3}


def at(transmitter, offset_hz, level_dbfs=-20):
    return transmitter | {"offset_hz": offset_hz, "level_dbfs": level_dbfs}


def test_the_image_of_steady_lines_is_no_emission():
    tone = at(FM | {"tone": 3000, "deviation": 5000}, -40e3, 0)
    flaws, license = {"image_rejection_db": 35}, {"offset_hz": 40e3}
    assert judge([tone], "6K00A3E", 35, 2, license=license, flaws=flaws).verdict == "no_signal"


@pytest.mark.slow
def test_an_offender_opposite_a_stronger_station_of_the_same_shape_is_no_image():
    gmsk = {"modulation": "gmsk", "symbol_rate": 9600}
    pair = [at(gmsk, -40e3, 0), at(gmsk, 40e3, -30)]
    assert judge(pair, "6K00F1D", 35, 20, license={"offset_hz": 40e3}).verdict == "violation"


@pytest.mark.parametrize(
    ("own", "emission", "below_hz", "above_hz", "level_dbfs", "snr_db"),
    [
        pytest.param(AM, "6K00A3E", 3500, 4500, -30, 35, id="unevenly spaced"),
        pytest.param(CARRIER, "6K00A3E", 12_500, 12_500, -20, 35, id="too strong for AM"),
        pytest.param(CARRIER, "5K00F3E", 8333, 8333, -26.5, 15, id="not licensed for AM"),
        pytest.param(AM, "6K00A3E", 12_500, 12_500, -26.5, 25, id="with speech between"),
    ],
)
def test_carriers_on_both_sides_are_not_the_sidebands_of_a_tone(
    own, emission, below_hz, above_hz, level_dbfs, snr_db
):
    others = [at(CARRIER, 20e3 + hz, level_dbfs) for hz in (-below_hz, above_hz)]
    result = judge([own | OFF_DC, *others], emission, snr_db, 2, license=OFF_DC)
    assert result.verdict in ("compliant", "inconclusive")


def test_neighbors_that_take_turns_beside_speech_are_not_fsk():
    turn = FM | {"on_s": 0.4, "period_s": 0.8}
    neighbors = [at(turn, -15e3, -10), at(turn | {"delay_s": 0.4}, 15e3, -10)]
    assert judge([FM, *neighbors], "11K0F3E", 25, 2).verdict in ("compliant", "inconclusive")


def test_two_carriers_beside_a_silent_licensee_are_not_fsk():
    pair = [at(CARRIER, hz, -30) for hz in (-2000, 2000)]
    assert judge(pair, "3K00G1D", 25, 2, flaws={"dc_dbfs": -10}).verdict == "no_signal"


def test_the_dip_between_two_stations_that_cover_a_sideband_does_not_accuse_it():
    gmsk = {"modulation": "gmsk", "symbol_rate": 4800}
    stations = [{"modulation": "ssb"}, at(gmsk, -2160, -10), at(gmsk, 2160, -5)]
    assert judge(stations, "2K70J3E", 60, 2).verdict != "violation"


def test_slow_fsk_with_both_tones_outside_the_band_is_not_a_vacant_channel():
    fsk = OFF_DC | {"modulation": "fsk", "symbol_rate": 10, "deviation": 6500}
    assert judge([fsk], "7K60F1D", 15, 2, license=OFF_DC).verdict == "violation"


def test_very_wide_bursts_that_vanish_in_the_average_are_not_silence():
    bursts = QPSK | {"symbol_rate": 70e3, "level_dbfs": -30, "on_s": 0.1, "period_s": 1}
    assert judge([bursts], "5K00G1D", 25, 2).verdict in ("violation", "inconclusive")


@pytest.mark.parametrize("offset_hz", [-89e3, 89e3])
def test_an_offender_that_the_receivers_filter_trims_does_not_pass(tmp_path, offset_hz):
    signal = scenes.samples(scenes.source([QPSK], RATE_HZ), 2)
    signal = signal * np.exp(2j * np.pi * offset_hz / RATE_HZ * np.arange(len(signal)))
    gain = (1 + (np.fft.fftfreq(len(signal), 1 / RATE_HZ) / 93e3) ** 200) ** -0.5
    noise = scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-105), 2)
    samples = np.fft.ifft(np.fft.fft(signal) * gain) + noise
    result = measure_samples(tmp_path, samples, "11K0G1D", frequency=offset_hz)
    assert result["verdict"] in ("violation", "inconclusive")


def test_a_dc_spike_that_drifts_is_no_emission(tmp_path):
    noise = scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-90), 2)
    phase = np.cumsum(np.random.default_rng(1).normal(size=len(noise))) / 100
    spike = 0.3 * (1 + 0.05 * np.exp(1j * phase))
    assert measure_samples(tmp_path, noise + spike, "1K00G1D")["verdict"] == "no_signal"


@pytest.mark.parametrize(
    ("offset_hz", "on_s", "verdict"),
    [(-2400, 0.1, "inconclusive"), (-2400, 1, "no_signal"), (-4000, 0.1, "no_signal")],
    ids=["the loud end of speech", "a steady line", "the next channel"],
)
def test_faint_tones_beside_a_sideband_are_not_silence(tmp_path, offset_hz, on_s, verdict):
    time_s = np.arange(3 * 48_000) / 48e3
    tone = np.exp(2j * np.pi * (10e3 + offset_hz) * time_s) * (time_s % 1 < on_s)
    samples = 0.01 * (0.25 * tone + unit_noise(np.random.default_rng(0), time_s.size))
    (path := tmp_path / "tones.cf32").write_bytes(samples.astype(np.complex64).tobytes())
    result = measure_file(path, "2K70J3E", rate=48e3, center=7e6, frequency=7.01e6)
    assert result["verdict"] == verdict
