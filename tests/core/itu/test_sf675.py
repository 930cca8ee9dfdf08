"""Tests the formulas of ITU-R SF.675-4 against closed forms, SciPy and the simulator."""

import math

import pytest
import scipy.integrate
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, calculate
from bandwarden.core.itu import sf675
from bandwarden.core.itu.sm328.noise_modulation import PREEMPHASIS, fm_spectrum, pm_spectrum
from standins import spectra


def density(carrier, **parameters):
    return calculate("density", carrier, **parameters)


@pytest.mark.parametrize(
    ("transmitter", "carrier", "parameters"),
    [
        # In the three FM cases, the carrier dominates, then neither part, then the continuous part.
        ({"rms_deviation": 20e3}, "fm", {"rms": 20e3, "fl": 12e3}),
        ({"rms_deviation": 35e3}, "fm", {"rms": 35e3, "fl": 12e3}),
        ({"rms_deviation": 80e3}, "fm", {"rms": 80e3, "fl": 12e3}),
        ({"modulation": "pm_fdm", "rms_phase_rad": 1.6, "lowest_baseband": 50}, "pm", {"rms": 1.6}),
        ({"modulation": "pm_fdm", "rms_phase_rad": 3, "lowest_baseband": 50}, "pm", {"rms": 3}),
    ],
)
def test_telephony_matches_the_simulator(transmitter, carrier, parameters):
    baseband = {"modulation": "fm_fdm", "lowest_baseband": 12e3, "highest_baseband": 60e3}
    trace = spectra.measure(baseband | transmitter, 800e3, 2048)
    result = density(carrier, Pt=1, fh=60e3, **parameters)
    # The maximum of many noisy bands is biased slightly high.
    assert spectra.db(trace.worst_band(4e3)) == pytest.approx(result["power_in_band_dbw"], abs=0.6)


def test_dispersal_matches_the_simulator():
    sweep = {"modulation": "dispersed", "deviation": 100e3, "repetition_rate": 50}
    trace = spectra.measure(sweep, 512e3, 256, 153_600)
    for carrier in ("fm", "tv"):
        watts = density(carrier, Pt=1, dF=200e3)["power_in_band_w"]
        assert trace.around(0, 4e3) == pytest.approx(watts, rel=0.02)


def test_a_digital_carrier_matches_the_simulator():
    trace = spectra.measure({"modulation": "qam", "symbol_rate": 50e3, "rolloff": 0.1}, 96e3)
    necessary_hz = calculate("necessary", "D7W", B=50e3, alpha=0.1)["necessary_bandwidth_hz"]
    watts = density("D7W", Pt=1, B=necessary_hz)["power_in_band_w"]
    assert trace.worst_band(4e3) == pytest.approx(watts, rel=0.08)


@settings(max_examples=25)
@given(st.floats(0.02, 3), st.floats(0.01, 0.8))
def test_the_residual_carrier_is_eq_5_and_the_rest_is_continuous(index, edge):
    eq_5 = index**2 / edge * (0.4 + 1.6 * edge + 0.25 * edge**2 + 0.25 * edge**3)
    carrier = sf675.fm_telephony(1, index * 1e6, edge * 1e6, 1e6, 4e3).residual_carrier_w
    assert carrier == pytest.approx(math.exp(-eq_5), rel=1e-6, abs=0)
    assert fm_spectrum(index, edge, 1).share_outside(0) == pytest.approx(1 - carrier, abs=1e-3)


@pytest.mark.parametrize("offset", [0, 0.3, 1.2])
def test_the_continuous_part_against_quadrature(offset):
    index, edge = 1.5, 0.05

    def structure(lag):
        def phase(u):
            gain = PREEMPHASIS.c0 + PREEMPHASIS.c2 * u**2 + PREEMPHASIS.c4 * u**4
            return gain / u**2 * (1 - math.cos(2 * math.pi * u * lag))

        return index**2 / (1 - edge) * scipy.integrate.quad(phase, edge, 1)[0]

    truth, _ = scipy.integrate.quad(
        lambda lag: 2 * math.exp(-structure(lag)) * math.cos(2 * math.pi * offset * lag), 0, 2
    )
    result = calculate("spectrum", "fdm", rms=index, fl=edge, fh=1, f=offset)
    assert result["density_db_per_hz"] == pytest.approx([spectra.db(truth)], abs=0.01)


def test_the_limits_of_large_and_small_deviation():
    large = density("fm", Pt=1, rms="20M", fl="10k", fh="1M", preemphasis=False)
    assert large["v_max"] == pytest.approx(1 / (20 * math.sqrt(2 * math.pi)), rel=0.002)
    # Each first-order sideband has half the phase spectrum, which peaks at the lowest frequency.
    small = density("fm", Pt=1, rms="2k", fl="100k", fh="1M", C="1,0,0")
    assert small["v_max"] == pytest.approx(0.002**2 / (2 * 0.9 * 0.1**2), rel=0.02)


def test_the_computed_pm_spectrum_meets_eq_9():
    for rms_rad, tolerance in ((2, 0.02), (20, 0.001)):
        eq_9 = math.sqrt(3 / (2 * math.pi)) / rms_rad
        assert pm_spectrum(rms_rad, 1).peak_density_per_hz() == pytest.approx(eq_9, rel=tolerance)


def test_loading_laws():
    def rms_db(**parameters):
        result = density("fm", Pt=1, fl="12k", fh="108k", fd="100k", **parameters)
        return 2 * spectra.db(result["rms_deviation_hz"] / 100e3)

    assert rms_db(Nc=1000) == pytest.approx(15)
    assert rms_db(Nc=100) == pytest.approx(7)
    assert rms_db(Nc=24) == pytest.approx(5.36, abs=0.01)
    assert rms_db(Nc=24, loading="-1+4log") == pytest.approx(4.52, abs=0.01)
    phase_rad = density("pm", Pt=1, fh="60k", Nc=10, beta=1)["rms_phase_rad"]
    assert 2 * spectra.db(phase_rad) == pytest.approx(3)


@pytest.mark.parametrize("index", [0, 0.3, 0.6, 0.99])
def test_eq_6_follows_the_carrier_of_a_tone(index):
    watts = density("fm", Pt=1, mb=index)["power_in_band_w"]
    assert watts == pytest.approx(scipy.special.j0(index) ** 2, abs=0.04)


@pytest.mark.parametrize(
    ("carrier", "parameters", "watts"),
    [
        ("tv", {"Pt": 100}, 100),
        ("tv", {"Pt": 100, "dF": "1k"}, 100),
        ("tv", {"Pt": 100, "dF": "2M", "reference": "1M"}, 50),
        ("digital", {"Pt": "40dBm", "B": "2M"}, 0.02),
        ("digital", {"Pt": 10, "B": "2M", "frequency": "14G"}, 0.02),
        ("digital", {"Pt": 10, "B": "2M", "frequency": "20G"}, 5),
        ("digital", {"Pt": 10, "B": "100k", "reference": "1M"}, 100),
        ("digital", {"Pt": 10, "B": "100k", "N": 2.5, "reference": "1M"}, 25),
        ("digital", {"Pt": "1,500mW", "N": "2,3"}, 3.5),
        ("ttc", {"Pt": 6, "B": "800k", "reference": "1M"}, 6),
        ("ttc", {"Pt": 6, "B": "1.2M", "reference": "1M"}, 5),
        ("ttc", {"f": "8k,0,-3k,10k,-8k", "P": "2,3,1,2.5,1"}, 4.5),
    ],
)
def test_power_in_the_worst_band(carrier, parameters, watts):
    result = density(carrier, **parameters)
    assert result["power_in_band_w"] == pytest.approx(watts)
    assert result["density_w_per_hz"] == pytest.approx(watts / result["reference_band_hz"])


@pytest.mark.parametrize(
    ("carrier", "parameters", "cause"),
    [
        ("fm", {"mb": 1}, "under 1 rad"),
        ("fm", {"fl": "12k", "fh": "60k", "Nc": 6, "fd": "10k"}, "at least 12"),
        ("ttc", {"B": "1.5M", "reference": "1M"}, "under 1.5 MHz"),
        ("ttc", {"B": "100k"}, "actual spectrum"),
        ("digital", {"B": "100k", "N": 2}, "leave N out"),
        ("digital", {"B": "1M", "reference": "4k", "frequency": "20G"}, "contradicts"),
    ],
)
def test_values_outside_a_stated_range_are_refused(carrier, parameters, cause):
    with pytest.raises(InputError, match=cause):
        density(carrier, Pt=1, **parameters)
