"""Tests Annex 6 of ITU-R SM.328-11 against its tables, closed forms and the simulator."""

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import calculate
from bandwarden.core.itu.sm328 import cpm, linear
from standins import spectra

TABLE_11 = {
    0.5: (0.69, 0.80, 1.03, 1.20),
    0.3: (0.61, 0.70, 0.91, 1.06),
    0.25: (0.56, 0.67, 0.86, 1.00),
    0.15: (0.45, 0.53, 0.70, 0.83),
}
TABLE_10 = {
    "1/6": (0.51, 0.35),
    "1/4": (0.63, 0.48),
    "1/3": (0.79, 0.59),
    "1/2": (1.05, 0.86),
    "2/3": (1.32, 1.11),
    "3/4": (1.44, 1.24),
}


def widths(model, betas, **parameters):
    return [
        calculate("occupied", model, beta=beta, **parameters)["occupied_bandwidth_hz"]
        for beta in betas
    ]


@pytest.mark.parametrize("bt", TABLE_11)
def test_gmsk_widths_match_table_11(bt):
    assert widths("gmsk", (10, 5, 1, 0.2), Rb=1, BT=bt) == pytest.approx(TABLE_11[bt], abs=0.010)


def test_no_width_of_msk_matches_table_11():
    computed = widths("msk", (10, 5, 1, 0.2), Rb=1)
    assert computed == pytest.approx((0.78, 0.91, 1.18, 2.07), abs=0.005)
    assert min(np.subtract((0.80, 0.94, 1.28, 2.81), computed)) > 0.02


@pytest.mark.parametrize("pulse", [{"pulse": "raised-cosine"}, {"m": 0.49}])
@pytest.mark.parametrize("index", TABLE_10)
def test_cpm_widths_match_table_10(index, pulse):
    computed = widths("cpm", (1, 5), Rb=1, order=4, h=index, L=2, **pulse)
    assert computed == pytest.approx(TABLE_10[index], abs=0.013)


@pytest.mark.parametrize(
    ("length", "m", "printed"), [(3, 0.32, (0.87, 0.69)), (4, 0.25, (0.8, 0.62))]
)
def test_table_9_with_the_reconstructed_pulse(length, m, printed):
    assert widths("cpm", (1, 5), Rb=1, h=0.5, L=length, m=m) == pytest.approx(printed, abs=0.026)


def test_msk_has_its_closed_form():
    def density(f):
        return (np.sinc(2 * f + 0.5) + np.sinc(2 * f - 0.5)) ** 2

    spectrum, offsets = cpm.gmsk_spectrum(1), np.array([0, 0.25, 0.5, 1, 2, 5])
    assert spectrum.density_per_hz(offsets) == pytest.approx(density(offsets), rel=0.005)
    for beta_pct in (10, 5, 1, 0.2):
        inside, _ = scipy.integrate.quad(density, 0, spectrum.occupied_hz(beta_pct) / 2)
        assert 100 * (1 - 2 * inside) == pytest.approx(beta_pct, rel=0.002)


@settings(max_examples=40)
@given(st.floats(0.01, 60))
def test_rectangular_pulses_against_quadrature(width):
    inside, _ = scipy.integrate.quad(lambda f: np.sinc(f) ** 2, 0, width / 2, limit=200)
    assert linear.RectangularPulses(1).share_outside(width) == pytest.approx(1 - 2 * inside)


@settings(max_examples=15)
@given(st.sampled_from([2, 4, 8]), st.floats(0.05, 2), st.integers(1, 4))
def test_cpm_keeps_its_power_and_its_rms_frequency(order, index, length):
    spectrum = cpm.cpm_spectrum(1, order, index, cpm.raised_cosine_pulse(length))
    assert spectrum.share_outside(0) == pytest.approx(1, abs=1e-6)
    # The mean square of the frequency is h² E[a²] ∫g² for independent symbols.
    radii = np.linspace(0, 12, 2001)
    moment = np.trapezoid([2 * f * spectrum.share_outside(2 * f) for f in radii], radii)
    assert moment == pytest.approx(index**2 * (order**2 - 1) / (8 * length), rel=0.01)


def test_main_lobes():
    assert calculate("occupied", "qam", order=16, Rb=8e3)["null_to_null_hz"] == 4e3
    assert calculate("occupied", "pi4-qpsk", Rb=8e3)["null_to_null_hz"] == 8e3


RC = "raised_cosine"
# Each case holds a transmitter at 1 kBd, the model and its parameters, the sample rate, and offsets
# at which the spectrum is smooth.
SIMULATED_CASES = [
    ({"modulation": "psk", "order": 8}, "psk", {"alpha": 0.35}, 4e3, [0, 450, 580]),
    ({"modulation": "qam", "order": 64, "rolloff": 0.2}, "qam", {"alpha": 0.2}, 4e3, [0, 500]),
    ({"modulation": "pi4_qpsk", "rolloff": 0.8}, "pi4-qpsk", {"alpha": 0.8}, 4e3, [0, 400, 700]),
    ({"modulation": "gmsk", "bt": 0.4}, "gmsk", {"BT": 0.4}, 5e3, [0, 400, 900]),
    ({"modulation": "cpm"}, "msk", {}, 8e3, [0, 400, 1000, 2000]),
    (
        {"modulation": "cpm", "length": 3, "pulse": RC},
        "cpm",
        {"h": 0.5, "L": 3, "pulse": "raised-cosine"},
        5e3,
        [0, 300, 600],
    ),
    (
        {"modulation": "cpm", "order": 4, "index": 0.7, "length": 2},
        "cpm",
        {"order": 4, "h": 0.7, "L": 2, "pulse": "rectangular"},
        8e3,
        [0, 700, 1400],
    ),
    (
        {"modulation": "fsk", "deviation": 500},
        "cpm",
        {"h": 1, "pulse": "rectangular"},
        10e3,
        [0, 900],
    ),
]


def density_errors_db(trace, model, parameters, offsets_hz, band_hz):
    """Returns the modeled level minus the measured one, averaged over a band at each offset."""
    across_hz = np.add.outer(offsets_hz, (np.arange(16) - 7.5) / 16 * band_hz)
    result = calculate("spectrum", model, f=across_hz.ravel().tolist(), **parameters)
    modeled = 10 ** (np.reshape(result["density_db_per_hz"], across_hz.shape) / 10)
    measured = [trace.around(hz, band_hz) for hz in offsets_hz]
    return spectra.db(modeled.mean(axis=1) * band_hz / measured)


@pytest.mark.parametrize(
    ("transmitter", "model", "parameters", "rate_hz", "offsets"), SIMULATED_CASES
)
@pytest.mark.slow
def test_models_match_the_simulator(transmitter, model, parameters, rate_hz, offsets):
    trace = spectra.measure(transmitter | {"symbol_rate": 1e3}, rate_hz, count=2**16)
    measured = [trace.occupied_hz(beta) for beta in (1, 5)]
    assert widths(model, (1, 5), B=1e3, **parameters) == pytest.approx(measured, rel=0.02)
    errors_db = density_errors_db(trace, model, {"B": 1e3, **parameters}, offsets, 60)
    assert errors_db == pytest.approx(0, abs=0.6)


@pytest.mark.parametrize("modulation", ["psk", "pi4_qpsk", "qam"])
def test_rectangular_pulses_match_the_simulator(modulation):
    transmitter = {"modulation": modulation, "symbol_rate": 1e3, "pulse": "rectangular"}
    trace, offsets = spectra.measure(transmitter, 12e3, count=2**15), [0, 500, 1500, 4500]
    assert density_errors_db(trace, "psk", {"B": 1e3}, offsets, 200) == pytest.approx(0, abs=0.6)
    result = calculate("spectrum", "psk", B=1e3, band=2e3)
    lobes = [trace.between(-hz, hz) for hz in (1e3, 5e3)]
    far_pct = calculate("spectrum", "psk", B=1e3, band=10e3)["out_of_band_pct"]
    inside = (100 - result["out_of_band_pct"]) / (100 - far_pct)
    assert lobes[0] / lobes[1] == pytest.approx(inside, abs=0.005)


def test_ofdm_matches_the_simulator():
    transmitter = {"modulation": "ofdm", "subcarriers": 52, "spacing": 100, "prefix": 0.25}
    trace, offsets = spectra.measure(transmitter, 25e3), [0, 2000, 3000, 4000]
    parameters = {"K": 52, "Ns": "100Hz", "guard": "1/4"}
    measured = [trace.occupied_hz(beta) for beta in (1, 5)]
    assert widths("ofdm", (1, 5), **parameters) == pytest.approx(measured, rel=0.02)
    errors_db = density_errors_db(trace, "ofdm", parameters, offsets, 400)
    assert errors_db == pytest.approx(0, abs=0.6)


def test_shoulders_follow_from_two_tones():
    def distortion(samples):
        return spectra.of_samples(0.02 * samples * np.abs(samples) ** 2, 32e3, 1024)

    tones = np.sqrt(2) * np.cos(2 * np.pi * 1000 * np.arange(2**13) / 32e3)
    im3_db = spectra.db(distortion(tones).around(3000, 500) / 0.5)
    ofdm = spectra.samples_of(
        {"modulation": "ofdm", "subcarriers": 400, "spacing": 20}, 32e3, 2**17
    )
    shoulder = distortion(ofdm).around(4150, 200) / spectra.of_samples(ofdm, 32e3, 1024).around(
        0, 200
    )
    expected_db = calculate("level", "shoulder", IM3=im3_db)["shoulder_db"]
    assert spectra.db(shoulder) == pytest.approx(expected_db, abs=1)
