"""Checks the downconverter's gain, frequency and filter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.baseband.downconverter import Downconverter, Passband
from bandwarden.core.spectrum.formats import FORMATS

RATE_HZ = 1e6


@given(st.sampled_from(list(FORMATS)), st.floats(-4e5, 4e5), st.integers(9000, 2**14))
def test_a_tone_keeps_its_level_and_frequency_and_its_neighbor_is_rejected(name, middle_hz, count):
    turns = 2j * np.pi * np.arange(count) / RATE_HZ
    samples = 0.25 * np.exp(turns * (middle_hz + 3e3)) + 0.6 * np.exp(turns * (middle_hz - 15e3))
    downconverter = Downconverter(FORMATS[name].encode(samples), FORMATS[name], RATE_HZ, 2**14)
    passband = Passband(*(middle_hz + hz for hz in (-9e3, -6e3, 6e3, 9e3)))
    iq, rate_hz, center_hz = downconverter.baseband(passband)
    assert np.abs(iq) == pytest.approx(0.25, abs=0.005)
    hz = np.angle(np.vdot(iq[:-1], iq[1:])) * rate_hz / (2 * np.pi)
    assert center_hz + hz == pytest.approx(middle_hz + 3e3, abs=2)


def test_the_noise_bandwidth_is_that_of_the_filter():
    passband = Passband(-900, -500, 500, 600)
    gains = passband.gains(np.arange(-1000.0, 1000))
    assert np.square(gains).sum() == pytest.approx(passband.noise_bandwidth_hz, rel=1e-4)
