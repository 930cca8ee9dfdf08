"""The frequencies, levels and leakage of a segment's spectrum."""

import numpy as np
import pytest

from bandwarden.core.impairments.segment_spectrum import (
    Band,
    SegmentSpectrum,
    envelope_power,
    to_samples,
)
from bandwarden.core.spectrum.formats import FORMATS
from standins.segments import spectra

RATE_HZ = 40_960  # ten hertz to a bin


def tone(hz, amplitude=0.5):
    return (amplitude * np.exp(2j * np.pi * hz / RATE_HZ * np.arange(4096))).astype(np.complex64)


@pytest.mark.parametrize("name", ["cu8", "cs16", "cf32"])
def test_a_tones_frequency_and_level_in_any_format(name):
    segment = SegmentSpectrum(FORMATS[name].encode(tone(-3000)), FORMATS[name], RATE_HZ)
    power = np.abs(segment.bins) ** 2
    assert segment.offset_hz(power.argmax()) == -3000
    assert power[segment.slice_of(Band(-3500, -2500))].sum() == pytest.approx(1, abs=0.06)
    assert segment.amplitude == pytest.approx(0.5, rel=0.01)
    assert to_samples(segment.bins) == pytest.approx(segment.samples, abs=1e-4)


def test_a_tone_between_bins_does_not_leak_far():
    (segment,) = spectra(tone(5), RATE_HZ)
    assert np.sum(np.abs(segment.bins[segment.slice_of(Band(3000, 30e3))]) ** 2) < 1e-7


def test_the_taper_does_not_show_in_the_envelope():
    (segment,) = spectra(tone(700), RATE_HZ)
    assert envelope_power(segment.samples)[50:-50] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("side", [-1, 1])
def test_bins_beyond_the_captured_band_are_zero(side):
    (segment,) = spectra(tone(side * 20e3) + tone(-side * 20e3, 2), RATE_HZ)
    bins, first = segment.around(side * 20e3, 4000)
    offsets_hz = segment.offset_hz(first + np.arange(len(bins)))
    assert np.ptp(offsets_hz) >= 3990
    assert offsets_hz[np.abs(bins).argmax()] == side * 20e3
    assert not bins[np.abs(offsets_hz) > RATE_HZ / 2].any()


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_samples_that_no_receiver_gives_are_invalid(value):
    assert not spectra(np.full(4096, value), RATE_HZ)[0].is_valid
