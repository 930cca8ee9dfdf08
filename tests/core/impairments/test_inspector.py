"""Which emissions the inspector tests, and what it makes of their IQ segments."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

from bandwarden.core.baseband.segments import IqSegment
from bandwarden.core.impairments.inspector import Inspector
from bandwarden.core.impairments.intermodulation import ProductScreen
from bandwarden.core.spectrum.formats import FORMATS
from standins.air import multipath, stations
from standins.air.splatter import amplifier
from standins.densities import (
    BIN_HZ,
    OFFSET_HZ,
    SIZE,
    gaussian,
    measurement_of,
    raised_cosine,
    rectangle,
)
from standins.segments import noise

RATE_HZ, SECONDS = SIZE * BIN_HZ, 0.25
QPSK = raised_cosine(8000, 0.3, 40)


def inspector(tests_products=True):
    return Inspector(FORMATS["cf32"], RATE_HZ, tests_products)


def segment(placed, cubic=0, seed=9):
    y = stations.mix(placed, RATE_HZ)
    y = y * (1 - cubic * np.abs(y) ** 2) + 1e-3 * noise(np.random.default_rng(seed), y.size)
    return IqSegment(y.astype(np.complex64).tobytes(), np.ones(1), is_clipped=False)


def findings(measurement, segments, rank=None, tester=None):
    ranks = {measurement.channel: rank or range(len(segments))}
    return (tester or inspector()).inspect([measurement], segments, ranks)


def qpsk(drive_db, at_hz=OFFSET_HZ):
    station = stations.linear(np.random.default_rng(0), SECONDS, 8000, 0.3)
    return [(station.through(partial(amplifier, drive_db=drive_db)), at_hz, 0)]


def test_splatter_is_sought_in_the_most_active_segments_that_did_not_clip():
    measurement = measurement_of(QPSK, rectangle(9000, 25, 10.5e3))
    driven, idle = segment(qpsk(6)), [segment(qpsk(-40, -30e3), seed=seed) for seed in range(3)]
    found = findings(measurement, [*idle, driven], rank=[3, 0, 1, 2])
    assert found.impairments[measurement.channel].splatter_share
    assert not findings(measurement, [driven._replace(is_clipped=True)]).impairments
    assert not findings(measurement, idle).impairments


@pytest.mark.parametrize(("emission_class", "is_tested"), [("G7W", True), ("D7W", False)])
def test_a_path_is_sought_only_for_angle_modulation(emission_class, is_tested):
    sent = stations.gmsk(np.random.default_rng(0), SECONDS, 10e3, 0.3)
    station = multipath.received(sent, multipath.two_rays(50e-6, 0.5, -3000))
    measurement = measurement_of(gaussian(1800, 40), emission_class=emission_class)
    measurement.noise_per_hz = 1e-6 / RATE_HZ
    found = findings(measurement, [segment([(station, OFFSET_HZ, 0)])]).impairments
    assert any(each.path_gain for each in found.values()) == is_tested


def test_a_product_is_cancelled_unless_that_was_done_already():
    rng = np.random.default_rng(0)
    parents = [(stations.dmr(rng, SECONDS), hz, 0) for hz in (12.5e3, -25e3)]
    measurement = measurement_of(gaussian(3000, 30), rectangle(8000, 65, -75e3))
    found = findings(measurement, [segment(parents, 0.02)])
    assert found.with_products == [measurement.channel]
    assert found.cancellation
    assert not findings(measurement, [segment(parents)]).cancellation
    assert not findings(measurement, [segment(parents, 0.02)], tester=inspector(False)).cancellation


@pytest.mark.parametrize(("is_cancelled", "most_segments"), [(False, 8), (True, 16)])
def test_fitting_products_to_six_segments_takes_the_memory_of_few(
    monkeypatch, is_cancelled, most_segments
):
    rng = np.random.default_rng(0)
    parents = [(stations.dmr(rng, SECONDS), hz, 0) for hz in (12.5e3, -25e3)]
    measurement = measurement_of(gaussian(3000, 30), rectangle(8000, 65, -75e3))
    segments = [segment(parents, 0.02 * is_cancelled, seed) for seed in range(6)]
    monkeypatch.setattr(ProductScreen, "finds_product", lambda *_: True)
    tracemalloc.start()
    found = findings(measurement, segments)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert bool(found.cancellation) == is_cancelled
    assert peak_bytes < most_segments * len(segments[0].raw)


@pytest.mark.parametrize("samples", [np.full(4096, np.nan), np.zeros(4096), np.ones(3)])
def test_unusable_segments_give_no_findings(samples):
    unusable = IqSegment(samples.astype(np.complex64).tobytes(), np.ones(1), False)
    found = findings(measurement_of(QPSK, rectangle(9000, 25, 10.5e3)), [unusable])
    assert (found.impairments, found.with_products) == ({}, [])
