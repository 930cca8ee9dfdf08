"""Splatter is found beside a driven amplifier, and not where other stations or noise are."""

from functools import partial

import numpy as np
import pytest

from bandwarden.core.bandwidth.detection.splatter import _LIKELY
from bandwarden.core.impairments.segment_spectrum import Band
from bandwarden.core.impairments.splatter import SplatterTest
from standins.air import speech, stations
from standins.air.splatter import amplifier
from standins.segments import noise, spectra

RATE_HZ, SECONDS, AT_HZ = 96e3, 0.5, 12e3


def qpsk(seed, **shape):
    station = stations.linear(np.random.default_rng(seed), SECONDS, 8000, 0.3)
    return station.through(partial(amplifier, **shape)) if shape else station


def share_of(station, *others, width_hz=10.4e3):
    """Return the share of splatter as a function of the offset from the station, or None."""
    samples = stations.mix([(station, AT_HZ, 0), *others], RATE_HZ)
    samples += 0.003 * noise(np.random.default_rng(9), samples.size)
    test = SplatterTest(Band(AT_HZ - width_hz / 2, AT_HZ + width_hz / 2))
    for segment in spectra(samples, RATE_HZ, 3):
        test.add(segment)
    curve = test.share()
    return curve and (lambda hz: np.interp(AT_HZ + np.array(hz), *curve))


@pytest.mark.parametrize(
    "shape", [{}, {"knee": 20}, {"am_pm_rad": 0.6}, {"memory": 0.8 * np.exp(2j)}], ids=str
)
def test_the_shoulders_of_a_driven_amplifier_are_predicted(shape):
    share = share_of(qpsk(0, drive_db=6, **shape))
    assert share([-9000, -6500, 6500, 9000]).min() > 0.7
    assert not share([-4000, 0, 4000]).any()


def test_the_splatter_of_speech_is_predicted():
    clean = stations.ssb(speech.synthetic(np.random.default_rng(0), SECONDS))
    share = share_of(clean.through(partial(amplifier, drive_db=6)), width_hz=2700)
    assert share([-2000, 2000]).min() > 0.25


@pytest.mark.parametrize("level_db", [-30, 0, 20])
def test_a_neighbor_is_not_splatter(level_db):
    for seed in range(3):
        assert share_of(qpsk(seed), (qpsk(10 + seed), AT_HZ + 11e3, level_db)) is None


@pytest.mark.parametrize("level_db", [0, 10, 20])
def test_a_neighbors_splatter_is_not_mostly_the_licensees(level_db):
    share = share_of(qpsk(0), (qpsk(1, drive_db=9), AT_HZ - 12.5e3, level_db))
    assert share is None or share(np.arange(-25e3, 25e3, 500)).max() < _LIKELY


def test_a_neighbor_on_top_of_the_splatter_is_left_out_of_the_share():
    share = share_of(qpsk(0, drive_db=6), (qpsk(1), AT_HZ + 11e3, 0))
    assert share(9000) < 0.05
    assert share(-9000) > 0.7


def test_a_band_too_narrow_for_the_segments_is_not_tested():
    assert share_of(qpsk(0, drive_db=6), width_hz=100) is None
