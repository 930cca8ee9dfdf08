"""The gain of a path with one echo, against its closed form."""

import numpy as np
import pytest

from bandwarden.core.impairments.multipath import PathTest
from bandwarden.core.impairments.segment_spectrum import Band
from standins import densities
from standins.air import multipath, stations
from standins.segments import noise, spectra

RATE_HZ, SECONDS, AT_HZ = 96e3, 0.5, -20e3


def gmsk(seed=0):
    return stations.gmsk(np.random.default_rng(seed), SECONDS, 10e3, 0.3)


def gain_of(station, path=None, noise_db=-35):
    if path:
        station = multipath.received(station, multipath.two_rays(*path))
    samples = stations.mix([(station, AT_HZ, 0)], RATE_HZ)
    samples += 10 ** (noise_db / 20) * noise(np.random.default_rng(9), samples.size)
    test = PathTest(Band(AT_HZ - 7500, AT_HZ + 7500), 1e-4 * 10 ** (noise_db / 10) / RATE_HZ)
    for segment in spectra(0.01 * samples, RATE_HZ, 2):
        test.add(segment)
    return test.gain()


@pytest.mark.parametrize("path", [(27e-6, 0.9, 740), (50e-6, 0.5, -3000), (100e-6, 0.6, 2500)])
def test_the_gain_is_that_of_the_two_rays(path):
    gain = gain_of(gmsk(), path)
    hz = gain.offsets_hz - AT_HZ
    assert hz[0] < -4500 < 4500 < hz[-1]
    errors_db = 10 * np.log10(gain.values / densities.two_rays(*path)(hz))[abs(hz) < 4500]
    assert errors_db.std() < 0.7


def test_an_echo_is_still_found_under_noise():
    assert gain_of(gmsk(), (50e-6, 0.6, -3000), noise_db=-6)


@pytest.mark.parametrize("noise_db", [-50, -10])
def test_a_direct_path_has_no_gain(noise_db):
    assert gain_of(gmsk(), noise_db=noise_db) is None


def test_flat_fading_is_not_multipath_and_does_not_hide_it():
    fading = 1 + 0.5 * np.sin(2 * np.pi * 10 * np.arange(RATE_HZ * SECONDS) / RATE_HZ)
    assert gain_of(gmsk().through(lambda x: x * fading)) is None
    assert gain_of(gmsk().through(lambda x: x * fading), (50e-6, 0.6, -3000))


@pytest.mark.parametrize("path", [None, (50e-6, 0.5, -3000), (125e-6, 0.8, 0)])
@pytest.mark.parametrize("rolloff", [0.2, 0.5, 0.8])
def test_qpsk_gives_no_gain_because_its_envelope_varies(path, rolloff):
    assert gain_of(stations.linear(np.random.default_rng(0), SECONDS, 8000, rolloff), path) is None


def test_without_a_long_enough_segment_there_is_no_gain():
    test = PathTest(Band(-7500, 7500), 0)
    test.add(spectra(gmsk().samples[:2048], RATE_HZ)[0])
    assert test.gain() is None
