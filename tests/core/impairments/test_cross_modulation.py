"""Skirts that a compressed receiver gave a weak station are told from the station's own."""

import numpy as np
import pytest

from bandwarden.core.impairments.cross_modulation import CrossModulationTest
from bandwarden.core.impairments.segment_spectrum import Band
from standins.air import speech, stations
from standins.segments import noise, spectra

RATE_HZ, SECONDS = 240e3, 0.6


def follows_others(placed, cubic, seed):
    y = stations.mix(placed, RATE_HZ)
    y = y * (1 - cubic * np.abs(y) ** 2) + 1e-3 * noise(np.random.default_rng(seed), y.size)
    test = CrossModulationTest(Band(41e3, 59e3), Band(46e3, 54e3))
    for segment in spectra(y, RATE_HZ, 2):
        test.add(segment)
    return test.follows_others()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("baud", "expected"), [(4000, True), (14_000, False)])
def test_only_skirts_that_the_receiver_made_follow_a_strong_station(seed, baud, expected):
    rng = np.random.default_rng(seed)
    strong, weak = (stations.linear(rng, SECONDS, each, 0.3) for each in (9000, baud))
    assert follows_others([(strong, -20e3, 0), (weak, 50e3, -25)], 0.1, seed) == expected


@pytest.mark.parametrize("seed", range(3))
def test_wide_speech_does_not_follow_its_own_envelope(seed):
    station = stations.ssb(speech.synthetic(np.random.default_rng(seed), SECONDS))
    assert not follows_others([(station, 54e3, 0)], 0, seed)
