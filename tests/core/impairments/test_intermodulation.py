"""A receiver's products are recognized and subtracted, and the stations under them remain."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from bandwarden.core.impairments.intermodulation import ProductScreen, cancel, fit_products
from bandwarden.core.impairments.segment_spectrum import Band
from standins.air import stations
from standins.segments import noise, power_in, spectra

RATE_HZ, SECONDS = 240e3, 0.2
BAND, OTHER_BAND = Band(43.4e3, 56.6e3), Band(-69.1e3, -55.9e3)


@cache
def dmr(seed):
    return stations.dmr(np.random.default_rng(seed), SECONDS)


def received(cubic, own_db=None, parents_hz=(12.5e3, -25e3), oversampling=1, quintic=0):
    """Return the samples. The product at 2 f1 - f2 has the amplitude `cubic`."""
    placed = [(dmr(seed), hz, 0) for seed, hz in enumerate(parents_hz)]
    placed += [] if own_db is None else [(dmr(5), 50e3, own_db)]
    y = stations.mix(placed, RATE_HZ * oversampling)
    y = y * (1 - cubic * np.abs(y) ** 2 + quintic * np.abs(y) ** 4)
    y = signal.resample(y, y.size // oversampling) if oversampling > 1 else y
    return 0.1 * (y + 1e-4 * noise(np.random.default_rng(9), y.size))


def is_found(samples, band=BAND):
    return ProductScreen(spectra(samples, RATE_HZ)[0]).finds_product(band)


def cancelled(samples, bands=(BAND,)):
    segments = spectra(samples, RATE_HZ, 2)
    return cancel(segments, fit_products(segments, bands))


def depth_db(samples, runs, band=BAND):
    before = power_in(np.split(samples, len(runs)), band, RATE_HZ)
    return 10 * np.log10(before / power_in(runs, band, RATE_HZ))


@pytest.mark.parametrize(("cubic", "own_db"), [(0.02, None), (0.001, None), (0.01j, -28)])
def test_the_screen_finds_a_product_even_under_a_station(cubic, own_db):
    assert is_found(received(cubic, own_db))


@pytest.mark.parametrize("own_db", [None, -40, -20, -8])
def test_a_station_on_a_products_frequency_is_not_a_product(own_db):
    assert not is_found(received(0, own_db))
    assert not fit_products(spectra(received(0, own_db), RATE_HZ, 2), [BAND])


@pytest.mark.parametrize(
    "receiver",
    [
        {"cubic": 0.02},
        {"cubic": 0.005 - 0.01j},
        {"cubic": 0.03, "quintic": 0.002},
        {"cubic": 0.02, "parents_hz": (-45e3, 100e3)},
        {"cubic": 0.02, "parents_hz": (12.5e3, -25e3, -107.5e3, 91e3), "oversampling": 2},
    ],
    ids=["cubic", "with phase", "fifth order", "aliased", "before the filter"],
)
def test_a_product_is_cancelled_by_20_db(receiver):
    samples = received(**receiver)
    assert depth_db(samples, cancelled(samples).runs) > 20


def test_each_band_has_its_own_fit():
    # The receiver's filter turns the phase of one product against that of the other.
    bins = np.fft.fft(received(0.02))
    bins[np.fft.fftfreq(bins.size, 1 / RATE_HZ) < -45e3] *= 1j
    samples = np.fft.ifft(bins)
    runs = cancelled(samples, [OTHER_BAND, BAND]).runs
    assert min(depth_db(samples, runs, band) for band in (OTHER_BAND, BAND)) > 20


def test_the_reported_density_is_that_of_the_product():
    hz, density = cancelled(received(0.02)).products
    near = abs(hz - 50e3) < 15e3
    assert density[near].sum() * (hz[1] - hz[0]) == pytest.approx((0.1 * 0.02) ** 2, rel=0.15)
    assert np.average(hz[near], weights=density[near]) == pytest.approx(50e3, abs=300)


@pytest.mark.parametrize("cubic", [0.003, 0.01])
@pytest.mark.parametrize("own_db", [-46, -40, -32])
def test_a_station_on_the_products_channel_is_left_intact(cubic, own_db):
    runs = cancelled(received(cubic, own_db)).runs
    # The two parents compress a weak station by four times the coefficient.
    true = (0.1 * (1 - 4 * cubic)) ** 2 * 10 ** (own_db / 10)
    assert power_in(runs, BAND, RATE_HZ) == pytest.approx(true, rel=0.03)
    # The station has nothing this far out, but the product had.
    assert power_in(runs, Band(55.5e3, 58e3), RATE_HZ) < 0.002 * true


def test_a_lone_station_is_not_its_own_product():
    assert not is_found(stations.mix([(dmr(5), 50e3, 0)], RATE_HZ))


def test_a_prediction_that_the_receiver_did_not_make_is_not_added():
    segments = spectra(received(0, own_db=-40), RATE_HZ, 2)
    wrong = np.array([0, 0, 0, 0, -0.01, 0, 0, 0], np.complex64)
    beside = Band(57e3, 70e3)
    before, after = (
        power_in(cancel(segments, {BAND: weights}).runs, beside, RATE_HZ)
        for weights in (0 * wrong, wrong)
    )
    assert after < 1.2 * before
