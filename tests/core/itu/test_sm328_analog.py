"""Tests Annexes 1 to 5 of ITU-R SM.328-11 against closed forms and the simulator."""

import functools

import numpy as np
import pytest
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, calculate
from bandwarden.core.itu.sm328.periodic import fm_tone
from standins import spectra

BAUD = 100
TEN_TO_NINETY = 0.5903  # A raised-cosine transition spends this share between 10% and 90%.
LINE_HZ = 32  # The window spreads a line over eight bins, and the next line is 50 Hz away.


@functools.cache
def telegraph(alpha, rate_hz=8192, count=2**14, **settings):
    transmitter = {"modulation": "telegraph", "symbol_rate": BAUD, "rise": alpha / TEN_TO_NINETY}
    return spectra.measure(transmitter | settings, rate_hz, 2048, count)


def fsk(index, alpha, **settings):
    return telegraph(alpha, keying="frequency", deviation=index * BAUD / 2, **settings)


def occupied(subject, **parameters):
    return calculate("occupied", subject, **parameters)["occupied_bandwidth_hz"]


def levels_db(subject, **parameters):
    return calculate("envelope", subject, **parameters)["level_db"]


@pytest.mark.parametrize("alpha", [0.03, 0.1, 0.2, 0.4])
def test_a1a_widths_match_the_simulator(alpha):
    measured_hz = telegraph(alpha).occupied_hz()
    assert occupied("A1A", B=BAUD, alpha=alpha, beta=1) == pytest.approx(measured_hz, abs=LINE_HZ)
    # Lines are B apart, so the measured width moves in steps of 2 B.
    assert occupied("A1A", B=BAUD, alpha=alpha) == pytest.approx(measured_hz, abs=2.6 * BAUD)


@pytest.mark.parametrize(
    ("symbols", "settings", "parameters"),
    [("A1A", {}, {}), ("A2A", {"tone": 1000}, {"M": 1000}), ("G1B", {"keying": "phase"}, {})],
)
def test_dots_with_the_advised_rise_fit_their_necessary_band(symbols, settings, parameters):
    measured_hz = telegraph(0.2, **settings).occupied_hz()
    width_hz = occupied(symbols, B=BAUD, alpha=0.2, beta=1, **parameters)
    assert width_hz == pytest.approx(measured_hz, abs=LINE_HZ)
    necessary = calculate("necessary", symbols, B=BAUD, K=5, **parameters)
    assert width_hz <= necessary["necessary_bandwidth_hz"]


def test_the_envelope_of_rectangular_dots():
    offsets = [50, 150, 250, 450]
    measured = [spectra.db(telegraph(0).around(hz, LINE_HZ)) for hz in offsets]
    assert levels_db("A1A", B=BAUD, f=offsets) == pytest.approx(measured, abs=0.1)
    assert measured[2] - 3 == pytest.approx(-27, abs=0.1)  # Annex 1, §1.1


@pytest.mark.parametrize("index", [2, 5, 8, 12, 20])
def test_f1b_widths(index):
    signal = {"B": BAUD, "D": index * BAUD / 2}
    unshaped_hz, shaped_hz = (fsk(index, alpha).occupied_hz() for alpha in (0, 0.08))
    assert occupied("F1B", **signal, alpha=0, beta=1) == pytest.approx(unshaped_hz, abs=LINE_HZ)
    assert occupied("F1B", **signal, alpha=0.08, beta=1) == pytest.approx(shaped_hz, abs=LINE_HZ)
    # The formulas are smooth, and the measured width moves in steps of B.
    step = 1.1 * BAUD
    assert occupied("F1B", **signal) == pytest.approx(unshaped_hz, abs=step)
    assert occupied("F1B", **signal, alpha=0) == pytest.approx(unshaped_hz, abs=step)
    assert occupied("F1B", **signal, tr=0) == pytest.approx(unshaped_hz, abs=step)
    for parameters in ({"alpha": 0.08}, {"tr": 0.08 / BAUD}):
        assert occupied("F1B", **signal, **parameters) == pytest.approx(shaped_hz, abs=1.3 * BAUD)
    necessary = calculate("necessary", "F1B", formula="fsk-index", **signal)
    assert necessary["necessary_bandwidth_hz"] == pytest.approx(shaped_hz, abs=step)


@pytest.mark.slow
def test_equations_4_and_11_stay_as_near_to_the_lines_as_the_manual_says():
    def error(subject, **signal):
        return abs(occupied(subject, B=1, **signal) - occupied(subject, B=1, beta=1, **signal))

    alphas = [*np.arange(0, 0.06, 0.0006), *np.arange(0.06, 0.59, 0.02)]
    assert 2.4 < max(error("A1A", alpha=alpha) for alpha in alphas) < 2.5
    grid = [(alpha, index) for alpha in (0, 0.01, 0.02, 0.08, 0.24) for index in range(2, 21)]
    assert 1.8 < max(error("F1B", alpha=alpha, D=index / 2) for alpha, index in grid) < 1.9


def test_f1b_envelopes_of_reversals():
    def measured(alpha, offsets):
        return [spectra.db(fsk(10, alpha).around(hz, LINE_HZ)) for hz in offsets]

    # With an even index, only odd orders are present.
    near, far, signal = [650, 750, 1050], [1550, 2050], {"B": BAUD, "D": 500}
    assert levels_db("F1B", **signal, tr=0, f=near) == pytest.approx(measured(0, near), abs=0.3)
    assert levels_db("F1B", **signal, f=far) == pytest.approx(measured(0, far), abs=1)
    shaped = levels_db("F1B", **signal, tr=0.08 / BAUD, f=near)
    assert shaped == pytest.approx(measured(0.08, near), abs=2.1)


@pytest.mark.parametrize(("data", "correction_db"), [("reversals", 0), ("random", 3)])
def test_eq_10_counts_a_transition_in_every_element(data, correction_db):
    trace = fsk(10, 0, data=data, count=2**16)
    result = calculate("envelope", "fsk-traffic", B=BAUD, D=500, tr=0, f=[800, 1200])
    densities = [spectra.db(trace.around(hz, 200) / 200) + correction_db for hz in (800, 1200)]
    assert result["density_db_per_hz"] == pytest.approx(densities, abs=0.8)
    outside = [spectra.db(2 * trace.between(hz, 4000) * 100) + correction_db for hz in (800, 1200)]
    assert spectra.db(np.array(result["out_of_band_pct"])) == pytest.approx(outside, abs=0.8)


@settings(max_examples=15)
@given(st.floats(0.2, 200), st.floats(0.01, 20))
def test_a_tone_has_bessel_lines(index, beta_pct):
    orders = np.arange(300)
    inside = 2 * np.cumsum(scipy.special.jv(orders, index) ** 2) - scipy.special.j0(index) ** 2
    assert fm_tone(1, index).occupied_hz(beta_pct) == 2 * np.argmax(inside >= 1 - beta_pct / 100)


def test_f3e_matches_the_simulator():
    trace = spectra.measure(
        {"modulation": "fm", "tone": 1000, "deviation": 5000}, 32e3, count=2**13
    )
    assert occupied("F3E", M=1000, D=5000) == pytest.approx(trace.occupied_hz(), abs=120)
    necessary_hz = calculate("necessary", "F3E", M=1000, D=5000)["necessary_bandwidth_hz"]
    assert trace.between(-necessary_hz / 2 - 120, necessary_hz / 2 + 120) > 0.99


@pytest.mark.parametrize(("index", "preemphasis"), [(0.15, True), (0.6, False), (3, True)])
def test_fm_fdm_matches_the_simulator(index, preemphasis):
    transmitter = {"modulation": "fm_fdm", "lowest_baseband": 100, "highest_baseband": 1000}
    transmitter |= {"rms_deviation": 1000 * index, "preemphasis": preemphasis}
    trace = spectra.measure(transmitter, 8e3 * max(index, 1), 2048)
    model = {"fl": 100, "fh": 1000, "rms": 1000 * index, "preemphasis": preemphasis}
    assert occupied("F8E", **model) == pytest.approx(trace.occupied_hz(), rel=0.03)
    offsets, edge_hz = [300, 700, 1400], 1000 * (1 + index)
    result = calculate("spectrum", "F8E", f=offsets, band=2 * edge_hz, **model)
    measured = [spectra.db(trace.around(hz, 200) / 200) for hz in offsets]
    assert result["density_db_per_hz"] == pytest.approx(measured, abs=0.6)
    outside = 1 - trace.between(-edge_hz, edge_hz) / trace.power.sum()
    assert result["out_of_band_pct"] == pytest.approx(100 * outside, rel=0.1)


def test_a_large_index_is_gaussian():
    parameters = {"rms": "30M", "f": "0,30M,60M", "band": "120M"}
    limit = calculate("spectrum", "gaussian", **parameters)
    full = calculate("spectrum", "fdm", fl="1k", fh="1M", preemphasis="no", **parameters)
    assert limit["density_db_per_hz"] == pytest.approx(full["density_db_per_hz"], abs=0.01)
    assert limit["out_of_band_pct"] == pytest.approx(4.55, abs=0.001)  # two sigma


def test_the_am_reference_is_the_sidebands_spread_evenly():
    trace = spectra.measure({"modulation": "am", "tone": 1000, "depth": 0.35}, 16e3, count=2**13)
    sidebands = 2 * trace.between(200, 3000) / trace.around(0, 400)
    result = calculate("level", "A3E", Bn=6000, Beff=100)
    assert result["sidebands_over_carrier_db"] == pytest.approx(spectra.db(sidebands), abs=0.01)
    assert result["reference_over_carrier_db"] == pytest.approx(
        spectra.db(sidebands / 60), abs=0.01
    )
    peaks = [
        calculate("level", "am", Bn=hz, Beff=100)["peak_density_over_reference_db"]
        for hz in (6000, 9000, 20_000, 7000)
    ]
    assert peaks == [5, 8, 10, None]


def test_noise_loading_exceeds_the_peak_power_just_under_2_percent_of_the_time():
    mean_w = calculate("level", "J3E", Pp="1kW")["mean_power_w"]
    assert 0.015 < np.exp(-1000 / mean_w) < 0.02


def test_the_two_approximations_agree_over_the_first_octave_only():
    offsets = {"fm": "1k", "f": "1k,2k,4k"}
    assert levels_db("power-law", N=12, **offsets) == [0, -12, -24]
    assert levels_db("exponential", N1=12, **offsets) == [0, -12, -36]


@pytest.mark.parametrize(("flat_pct", "ratio"), [(0, 1.6), (50, 3.2), (90, 16)])
def test_keying_filters_match_table_2(flat_pct, ratio):
    assert calculate("band", "keying-filter", B=2, flat=flat_pct)["passband_hz"] == ratio


def test_band_definitions():
    assigned = calculate("band", "assigned", Bn="16k", tolerance=500, doppler="3k")
    assert assigned["assigned_band_hz"] == 23e3
    assert calculate("band", "expansion", Bn="180k", baseband="15k")["expansion_ratio"] == 12
    for symbols, hertz in (("A2B", 1000), ("F3C", 900), ("F7BDX", 1000)):
        assert calculate("band", symbols, B26=900)["necessary_bandwidth_hz"] == hertz


@pytest.mark.parametrize(
    ("topic", "subject", "parameters", "cause"),
    [
        ("occupied", "F1B", {"D": 85}, "from 2 to 20, not 1.7"),
        ("occupied", "F1B", {"D": 1100}, "from 2 to 20, not 22"),
        ("occupied", "F1B", {"D": 85, "alpha": 0.2}, "from 2 to 20"),
        ("occupied", "F1B", {"D": 65, "alpha": 0.08}, "from 1.4 to 20"),
        ("occupied", "F1B", {"D": 200, "alpha": 0.3}, "from 0 to 0.24"),
        ("occupied", "A2A", {"M": 50, "alpha": 0.2}, "tone above"),
        ("envelope", "F1B", {"D": 200, "f": 150}, "outside the tones"),
        ("envelope", "F1B", {"D": 200, "f": 300, "tr": 1}, "from 0 to 0.59"),
        ("envelope", "A1A", {"f": 10}, "first sideband"),
        ("spectrum", "msk", {"f": "1M"}, "smaller offset"),
    ],
)
def test_values_outside_a_stated_range_are_refused(topic, subject, parameters, cause):
    with pytest.raises(InputError, match=cause):
        calculate(topic, subject, B=BAUD, **parameters)
