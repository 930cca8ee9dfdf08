"""The center frequency and the x dB bandwidths, against closed forms."""

import math

import numpy as np
import pytest

from bandwarden.core.bandwidth.estimation.center import find_center
from bandwarden.core.bandwidth.estimation.estimate import estimate_bandwidth
from bandwarden.core.bandwidth.estimation.x_db import XDbMeter
from standins.densities import (
    BIN_HZ,
    RBW_BINS,
    detection_of,
    gaussian,
    raised_cosine,
    rectangle,
    times,
    two_rays,
)


def center_of(*densities, **options):
    detection = detection_of(*densities, **options)
    emission = detection.emission
    return find_center(detection, emission, estimate_bandwidth(detection, emission))


def covers(center, true_hz):
    return center.range_hz[0] <= true_hz <= center.range_hz[1]


def meter_of(*densities, **options):
    detection = detection_of(*densities, seed=None, **options)
    return XDbMeter(detection, detection.emission)


def bell_hz(sigma_hz, x_db):
    return 2 * sigma_hz * math.sqrt(x_db * math.log(10) / 5)


@pytest.mark.parametrize("at_hz", [-1340, 0, 470])
@pytest.mark.parametrize("emission_class", ["G1D", "F3E"])
def test_the_center_of_a_symmetric_emission(at_hz, emission_class):
    for seed in range(10):
        emission = raised_cosine(6000, 0.4, 35, at_hz)
        center = center_of(emission, emission_class=emission_class, seed=seed)
        assert center.offset_hz == pytest.approx(at_hz, abs=80)
        assert covers(center, at_hz)
        assert np.ptp(center.range_hz) < 500


def test_the_range_of_the_center_holds_when_the_edges_scatter():
    centers = [center_of(gaussian(1800, 20, 300), averages=100, seed=seed) for seed in range(60)]
    assert np.mean([covers(center, 300) for center in centers]) >= 0.95


def test_the_range_allows_for_a_tilt_by_the_path():
    assert covers(center_of(times(raised_cosine(7000, 0.5, 40), two_rays(25e-6, 0.8, 6000))), 0)


def test_a_faint_shoulder_that_moves_one_edge_leaves_the_center_in_range():
    assert covers(center_of(rectangle(7000, 45), rectangle(1200, 32, 4100)), 0)


@pytest.mark.parametrize("at_hz", [-333, 12, 650])
def test_a_carrier_gives_the_center_to_a_tenth_of_a_bin(at_hz):
    center = center_of(rectangle(6000, 20, at_hz + 200), lines=[(at_hz, 50)], emission_class="A3E")
    assert covers(center, at_hz)
    assert np.ptp(center.range_hz) < 0.2 * BIN_HZ


@pytest.mark.parametrize("side", [-1, 1])
def test_a_sidebands_range_includes_its_suppressed_carrier(side):
    # The audio runs from 600 Hz to 9.6 kHz, and the carrier is 250 Hz off.
    audio = rectangle(9000, 35, 250 + side * 100)
    center = center_of(audio, emission_class="J3E", carrier_offset_hz=-side * 5000)
    assert covers(center, 250)
    assert np.ptp(center.range_hz) < 2000


def test_the_center_is_unbounded_where_the_spectrum_cannot_give_it():
    assert center_of(rectangle(6000, 30), emission_class="J3E").range_hz is None
    assert center_of(rectangle(16e3, 30, 7000)).range_hz is None


@pytest.mark.parametrize("x_db", [3, 6, 26, 40])
def test_x_db_widths_of_a_gaussian(x_db):
    width = meter_of(gaussian(1500, 70, 400)).width(x_db)
    assert width.hz == pytest.approx(bell_hz(1500, x_db), rel=0.01)
    assert np.mean(width.edges_hz) == pytest.approx(400, abs=10)
    assert not width.is_doubled


@pytest.mark.parametrize(("snr_db", "is_measured"), [(29, False), (33, True)])
def test_an_x_db_level_needs_5_db_over_the_noise(snr_db, is_measured):
    assert (meter_of(gaussian(1500, snr_db)).width(26).hz is not None) == is_measured


@pytest.mark.parametrize("side", [-1, 1])
def test_an_edge_under_a_neighbor_is_mirrored_from_the_other(side):
    width = meter_of(gaussian(1800, 60), gaussian(1800, 60, side * 11e3)).width(26)
    assert width.is_doubled
    assert width.hz == pytest.approx(bell_hz(1800, 26), rel=0.02)


def test_the_x_db_estimate_uses_the_x_of_the_class():
    estimate = meter_of(gaussian(1200, 70), emission_class="A3E").estimate()
    assert estimate.hz == pytest.approx(bell_hz(1200, 35), rel=0.01)
    assert (estimate.low_hz, estimate.high_hz) == pytest.approx(np.array([0.9, 1.1]) * estimate.hz)


def test_with_less_snr_the_26_db_width_is_scaled_by_table_1():
    estimate = meter_of(gaussian(1200, 33), emission_class="A1A").estimate()
    assert estimate.method == "b26"
    assert estimate.hz == pytest.approx(bell_hz(1200, 26) / 0.9, rel=0.03)


def test_dbc_refers_to_the_whole_power():
    meter = meter_of(
        gaussian(1500, 70), overrides={"x_db_reference": "dBc", "x_db_trace": "average"}
    )
    peak_dbc = 10 * math.log10(RBW_BINS * BIN_HZ / (1500 * math.sqrt(2 * math.pi)))
    assert meter.width(30).hz == pytest.approx(bell_hz(1500, 30 + peak_dbc), rel=0.01)
