"""Checks measurements with uneven noise floors, neighbors and receiver artifacts."""

import numpy as np
import pytest
import scipy.signal

from standins import scenes
from standins.scenes import QPSK, QPSK_HZ, RATE_HZ, judge, measure_samples

GMSK = {"modulation": "gmsk", "symbol_rate": 9600}
GMSK_HZ = 0.91 * 9600  # ITU-R SM.328-11, Table 11
SPEECH = {"modulation": "fm"}


@pytest.mark.parametrize("tilt_db", [-25, 8])
def test_a_sloping_floor(tilt_db):
    flaws = {"noise_tilt_db": tilt_db}
    result = judge([QPSK], "12K7G1D", 15, flaws=flaws)
    assert (result.verdict, result.bandwidth.hz) == ("compliant", pytest.approx(QPSK_HZ, rel=0.02))
    for offset_hz in (-60e3, 0, 60e3):
        silent = judge([], "12K7G1D", 15, license={"offset_hz": offset_hz}, flaws=flaws)
        assert silent.verdict == "no_signal"


@pytest.mark.parametrize("passband_hz", [30e3, 60e3, 120e3])
def test_the_false_floor_of_a_filtered_recording(tmp_path, passband_hz):
    source = scenes.source([QPSK], RATE_HZ, noise_dbfs_per_hz=-78)
    spectrum = np.fft.fft(scenes.samples(source, 4))
    spectrum[np.abs(np.fft.fftfreq(len(spectrum), 1 / RATE_HZ)) > passband_hz / 2] *= 1e-3
    result = measure_samples(tmp_path, np.fft.ifft(spectrum), "12K7G1D")
    assert result["verdict"] == "compliant"
    assert result["bandwidth"]["hz"] == pytest.approx(QPSK_HZ, rel=0.02)


@pytest.mark.parametrize("seconds", [2, 20])
@pytest.mark.slow
def test_a_max_hold_floor_that_rises_with_the_sweeps_is_allowed_for(seconds):
    clean, noisy = (judge([SPEECH], "11K0F3E", snr_db, seconds) for snr_db in (90, 22))
    assert noisy.obw_hz > 1.1 * clean.obw_hz
    assert noisy.bandwidth.hz == pytest.approx(clean.obw_hz, rel=0.04)


@pytest.mark.parametrize("emission", ["12K7G1D", "11K0F3E", "6K00A3E"])
@pytest.mark.parametrize("offset_hz", [0, 2000, 9000])
def test_a_dc_spike_is_no_signal(emission, offset_hz):
    result = judge([], emission, license={"offset_hz": offset_hz}, flaws={"dc_dbfs": -10})
    assert result.verdict == "no_signal"


@pytest.mark.parametrize(
    ("emission", "verdict"), [("12K7G1D", "compliant"), ("9K00G1D", "violation")]
)
def test_a_dc_spike_far_above_the_emission_changes_nothing(emission, verdict):
    result = judge([QPSK], emission, flaws={"dc_dbfs": 5})
    assert (result.verdict, "dc_spike" in result.flags) == (verdict, True)
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.01)


def test_a_carrier_on_the_center_is_not_taken_for_the_dc_spike():
    keyed = {"modulation": "keyed", "symbol_rate": 4800}
    centered = judge([keyed], "12K0A1D", 60)
    beside = judge([keyed | {"offset_hz": 30e3}], "12K0A1D", 60, license={"offset_hz": 30e3})
    assert centered.bandwidth.hz == pytest.approx(beside.bandwidth.hz, rel=0.01)


@pytest.mark.parametrize(
    "neighbor", [GMSK, SPEECH, {"modulation": "ofdm", "subcarriers": 64, "spacing": 150}]
)
def test_a_silent_licensee_beside_a_very_strong_neighbor(neighbor):
    strong = neighbor | {"offset_hz": 12.5e3, "level_dbfs": 10}
    assert judge([strong], "11K0F1D").verdict == "no_signal"


@pytest.mark.parametrize(
    "source", [QPSK | {"symbol_rate": 20e3}, SPEECH | {"tone": 2000, "deviation": 8000}]
)
def test_a_mirror_image_is_no_emission(source):
    strong = source | {"offset_hz": -40e3, "level_dbfs": 0}
    flaws, license = {"image_rejection_db": 30}, {"offset_hz": 40e3}
    alone = judge([strong], "12K7G1D", license=license, flaws=flaws)
    assert (alone.verdict, alone.flags) == ("no_signal", ["mirror_image"])
    both = judge([strong, QPSK | {"offset_hz": 40e3}], "12K7G1D", license=license, flaws=flaws)
    assert (both.verdict, both.bandwidth.hz) == ("compliant", pytest.approx(QPSK_HZ, rel=0.02))


def test_a_too_wide_emission_opposite_a_stronger_similar_one_is_no_mirror_image():
    pair = [QPSK | {"offset_hz": -40e3, "level_dbfs": 10}, QPSK | {"offset_hz": 40e3}]
    assert judge(pair, "9K00G1D", license={"offset_hz": 40e3}).verdict == "violation"


@pytest.mark.parametrize("offset_hz", [-7000, 9000])
def test_a_spur_is_dropped(offset_hz):
    spur = {"modulation": "carrier", "offset_hz": offset_hz, "level_dbfs": -25}
    result = judge([GMSK, spur], "9K00F1D")
    assert (result.verdict, result.flags) == ("compliant", ["spur"])
    assert result.bandwidth.hz == pytest.approx(GMSK_HZ, rel=0.015)
    assert result.x_db[0].hz == pytest.approx(judge([GMSK], "9K00F1D").x_db[0].hz, rel=0.03)


def test_an_edge_under_a_neighbor_is_taken_from_the_other_half():
    result = judge([GMSK, GMSK | {"offset_hz": 9600, "level_dbfs": -10}], "9K00F1D")
    assert (result.verdict, result.bandwidth.method) == ("compliant", "beta_half_spectrum")
    assert result.bandwidth.hz == pytest.approx(GMSK_HZ, rel=0.03)
    assert result.x_db[0].half_spectrum
    assert result.x_db[0].hz == pytest.approx(judge([GMSK], "9K00F1D").x_db[0].hz, rel=0.06)


def test_sweeps_in_which_the_neighbors_are_silent_are_used():
    neighbor = GMSK | {"level_dbfs": -10, "on_s": 0.6}
    neighbors = [neighbor | {"offset_hz": side * 9000} for side in (-1, 1)]
    result = judge([GMSK, *neighbors], "9K00F1D")
    assert (result.verdict, result.bandwidth.method) == ("compliant", "beta_neighbor_silent")
    assert result.bandwidth.hz == pytest.approx(GMSK_HZ, rel=0.02)


@pytest.mark.parametrize("sides", [[1], [-1, 1]])
@pytest.mark.parametrize("spacing_hz", [10.7e3, 11e3, 12e3])
def test_overlapping_neighbors_never_cause_a_violation(sides, spacing_hz):
    narrow = QPSK | {"rolloff": 0.2}
    neighbors = [narrow | {"offset_hz": side * spacing_hz} for side in sides]
    assert judge([narrow, *neighbors], "11K0G1D").verdict in ("compliant", "inconclusive")


def test_frames_with_impulsive_noise_are_left_out():
    flaws = {"impulses_per_s": 8, "impulse_dbfs": 20}
    clean, noisy = (judge([SPEECH], "11K0F3E", flaws=each) for each in ({}, flaws))
    assert (noisy.verdict, noisy.flags) == ("compliant", ["impulsive_noise"])
    assert noisy.obw_hz == pytest.approx(clean.obw_hz, rel=0.03)
    assert judge([], "11K0F3E", flaws=flaws).verdict == "no_signal"


@pytest.mark.parametrize("kind", ["cf32", "12 bits in cs16"])
@pytest.mark.parametrize("bursts", [{}, {"on_s": 0.03, "period_s": 0.06}])
def test_clipping_below_the_formats_full_scale_is_detected(tmp_path, kind, bursts):
    loud = QPSK | bursts | {"level_dbfs": 10, "offset_hz": 20e3}
    values = scenes.samples(scenes.source([loud], RATE_HZ, noise_dbfs_per_hz=-90), 2).view(
        np.float32
    )
    if kind == "cf32":
        stored, options = values.clip(-1, 1), {}
    else:
        stored, options = np.rint(2048 * values).clip(-2048, 2047).astype("<i2"), {"format": "cs16"}
    result = measure_samples(tmp_path, stored, "12K7G1D", frequency=20e3, **options)
    assert (result["verdict"], "clipping" in result["flags"]) == ("inconclusive", True)


def test_a_clean_constant_envelope_at_full_scale_is_not_clipped(tmp_path):
    source = scenes.source([GMSK], RATE_HZ, noise_dbfs_per_hz=-300)
    unit = np.exp(1j * np.angle(scenes.samples(source, 4)))
    assert measure_samples(tmp_path, unit, "9K00F1D")["flags"] == []


def test_an_emission_far_wider_than_the_window_is_measured_over_the_whole_capture():
    result = judge([QPSK | {"symbol_rate": 40e3}], "3K00G1D")
    assert (result.verdict, result.bandwidth.hz) == (
        "violation",
        pytest.approx(4 * QPSK_HZ, rel=0.02),
    )


@pytest.mark.parametrize("ripple_db", [1, 2])
@pytest.mark.parametrize("period_hz", [25e3, 60e3])
@pytest.mark.slow
def test_a_rippled_floor_causes_no_violation(tmp_path, ripple_db, period_hz):
    noise = np.fft.fft(scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-80), 4))
    angle = 2 * np.pi * np.fft.fftfreq(len(noise), 1 / RATE_HZ) / period_hz
    noise = np.fft.ifft(noise * 10 ** (ripple_db * np.cos(angle) / 20))
    signal = scenes.samples(scenes.source([QPSK], RATE_HZ), 4)
    assert measure_samples(tmp_path, signal + noise, "12K7G1D")["verdict"] == "compliant"
    assert measure_samples(tmp_path, noise, "12K7G1D")["verdict"] in ("no_signal", "inconclusive")


def test_noise_behind_a_narrow_filter_is_distinguished_from_a_clean_too_wide_emission(tmp_path):
    noise = scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-60), 4)
    filtered = scipy.signal.lfilter(scipy.signal.firwin(201, 12.5e3, fs=RATE_HZ), 1, noise)
    assert measure_samples(tmp_path, filtered, "8K00G1D")["verdict"] == "inconclusive"
    assert judge([QPSK], "8K00G1D", 200).verdict == "violation"


def test_the_sidelobes_of_a_neighbor_are_no_signal():
    msk = {"modulation": "fsk", "symbol_rate": 6000, "deviation": 1500, "offset_hz": 12.5e3}
    assert judge([msk], "7K60F1D", 50).verdict == "no_signal"


def test_the_narrow_top_of_a_slow_emission_is_not_the_dc_spike():
    slow = {"modulation": "psk", "symbol_rate": 200, "pulse": "rectangular"}
    assert judge([slow], "9K00G1B", 30).verdict in ("compliant", "inconclusive")


@pytest.mark.parametrize("level_dbfs", [-31, -35])
@pytest.mark.parametrize("spacing_hz", [11e3, 13e3])
def test_weak_neighbors_on_both_sides_are_not_sidelobes(level_dbfs, spacing_hz):
    pair = [GMSK | {"offset_hz": side * spacing_hz, "level_dbfs": level_dbfs} for side in (-1, 1)]
    assert judge([GMSK, *pair], "9K00F1D").verdict == "compliant"


@pytest.mark.parametrize(
    ("neighbor", "spacing_hz"),
    [
        ({"modulation": "gmsk", "symbol_rate": 2400}, 7200),
        ({"modulation": "fm", "on_s": 0.4, "period_s": 0.8}, 9000),
    ],
)
def test_predictable_skirts_do_not_join_two_close_neighbors_to_the_licensee(neighbor, spacing_hz):
    neighbors = [
        neighbor | {"offset_hz": side * spacing_hz, "level_dbfs": -10, "delay_s": 0.2 * (side + 1)}
        for side in (-1, 1)
    ]
    gmsk = {"modulation": "gmsk", "symbol_rate": 9600}
    assert judge([gmsk, *neighbors], "9K00F1D", 25, 2).verdict != "violation"
