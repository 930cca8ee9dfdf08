"""The β% bandwidth and its interval, against closed-form widths."""

from statistics import NormalDist

import numpy as np
import pytest

from standins.densities import (
    estimate_of,
    gaussian,
    holds,
    raised_cosine,
    rectangle,
    sinc_squared,
    tilt,
    times,
    true_width_hz,
    two_rays,
)

GAUSSIAN_99 = 2 * NormalDist().inv_cdf(0.995)  # in standard deviations


@pytest.mark.parametrize(
    ("density", "true_hz"),
    [
        (rectangle(9000, 40), 0.99 * 9000),
        (rectangle(22e3, 40), 0.99 * 22e3),
        (gaussian(1800, 40), GAUSSIAN_99 * 1800),
        (gaussian(400, 40), GAUSSIAN_99 * 400),
        # These two are from ITU-R F.1191.
        (raised_cosine(8000, 0.3, 40), 2 * 0.567 * 8000),
        (raised_cosine(8000, 0.5, 40), 2 * 0.634 * 8000),
    ],
)
def test_closed_form_widths(density, true_hz):
    estimate = estimate_of(density, averages=10_000)
    assert estimate.hz == pytest.approx(true_hz, rel=0.007)
    assert holds(estimate, true_hz)
    assert estimate.high_hz - estimate.low_hz < 0.03 * true_hz + 100
    assert (estimate.method, estimate.truncated) == ("beta_corrected", False)


@pytest.mark.parametrize("beta_pct", [0.2, 5, 20])
def test_each_edge_leaves_half_of_beta_outside(beta_pct):
    estimate = estimate_of(gaussian(1500, 45, 700), beta_pct=beta_pct, averages=10_000)
    true = NormalDist(700, 1500)
    edges_hz = true.inv_cdf(beta_pct / 200), true.inv_cdf(1 - beta_pct / 200)
    assert (estimate.lower_edge_hz, estimate.upper_edge_hz) == pytest.approx(edges_hz, abs=25)


@pytest.mark.parametrize("db_per_bn", [0, 2])
def test_noise_does_not_widen_the_estimate(db_per_bn):
    estimate = estimate_of(gaussian(1800, 12), floor=tilt(db_per_bn), averages=100_000)
    assert estimate.hz == pytest.approx(GAUSSIAN_99 * 1800, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("density", "averages"),
    [
        (gaussian(1800, 40), 30),
        (gaussian(1800, 20), 100),
        (gaussian(1800, 15), 1000),
        (raised_cosine(7000, 0.5, 15), 100),
        (raised_cosine(7000, 0.5, 30), 30),
        (rectangle(9000, 15), 300),
    ],
    ids=["bell 40 dB", "bell 20 dB", "bell 15 dB", "cosine 15 dB", "cosine 30 dB", "flat 15 dB"],
)
def test_the_interval_covers_95_percent(density, averages):
    true_hz = true_width_hz(density)
    estimates = [estimate_of(density, averages=averages, seed=seed) for seed in range(300)]
    assert np.mean([holds(estimate, true_hz) for estimate in estimates]) >= 0.95


@pytest.mark.parametrize(("snr_db", "averages"), [(40, 20), (22, 100)])
def test_the_interval_is_as_wide_as_the_scatter_requires(snr_db, averages):
    density = gaussian(1800, snr_db)
    estimates = [estimate_of(density, averages=averages, seed=seed) for seed in range(120)]
    errors_hz = np.array([estimate.hz for estimate in estimates]) - GAUSSIAN_99 * 1800
    required_hz = 2 * 1.96 * np.sqrt(np.mean(errors_hz**2))
    stated_hz = np.median([estimate.high_hz - estimate.low_hz for estimate in estimates])
    assert 0.95 < stated_hz / required_hz < 2.5


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("apart_hz", "level_db"), [(12.5e3, 40), (11e3, 40), (12e3, 55)])
def test_an_overlapping_neighbor_is_not_counted(side, apart_hz, level_db):
    estimate = estimate_of(gaussian(1800, 40), gaussian(1800, level_db, side * apart_hz))
    assert estimate.hz == pytest.approx(GAUSSIAN_99 * 1800, rel=0.03)
    assert holds(estimate, GAUSSIAN_99 * 1800)
    assert estimate.relative_interval < 0.15
    assert estimate.method in ("beta_bounded", "beta_half_spectrum")


def test_skirts_under_two_neighbors_are_extrapolated():
    estimate = estimate_of(*(gaussian(1800, 40, hz) for hz in (-10.5e3, 0, 10.5e3)))
    assert estimate.hz == pytest.approx(GAUSSIAN_99 * 1800, rel=0.04)
    assert holds(estimate, GAUSSIAN_99 * 1800)


def test_a_lawful_station_abutted_by_another_is_not_proven_wide():
    assert estimate_of(rectangle(9600, 30), rectangle(9600, 30, 9600)).low_hz <= 10e3


@pytest.mark.parametrize("snr_db", [30, 40])
def test_slow_skirts_under_the_noise_are_within_the_interval(snr_db):
    # Unshaped keying has 99% of its power within 10.29 symbol rates of the carrier.
    assert holds(estimate_of(sinc_squared(1000, snr_db)), 2 * 10.286 * 1000)


@pytest.mark.parametrize("path", [(40e-6, 0.9, 800), (40e-6, 0.6, -3000), (25e-6, 0.8, 6000)])
def test_the_interval_allows_for_multipath(path):
    estimate = estimate_of(times(raised_cosine(7000, 0.5, 40), two_rays(*path)))
    assert holds(estimate, 2 * 0.634 * 7000)


def test_skirts_that_the_receiver_could_have_made_prove_nothing():
    # The skirts hold 2% of the power, which is 20 dB under the carrier on each side.
    densities = rectangle(8000, 50), gaussian(6000, 33)
    good, poor = (estimate_of(*densities, dynamic_range_db=db) for db in (60, 20))
    assert good.hz == poor.hz == pytest.approx(true_width_hz(*densities), rel=0.02)
    assert poor.low_hz < 10e3 < 11e3 < good.low_hz


def test_shoulders_taken_for_the_floor_stay_within_the_interval():
    densities = raised_cosine(8000, 0.3, 35), rectangle(36e3, 18)
    assert holds(estimate_of(*densities), true_width_hz(*densities))


def test_an_emission_that_leaves_the_captured_band_has_no_upper_bound():
    estimate = estimate_of(rectangle(14e3, 30), offset_hz=96e3)
    assert (estimate.high_hz, estimate.truncated) == (None, True)
    assert estimate.low_hz < 14e3


@pytest.mark.parametrize(
    "density", [rectangle(16e3, 30, 7000), rectangle(16e3, 1)], ids=["another's", "too faint"]
)
def test_energy_of_uncertain_origin_has_no_lower_bound(density):
    assert estimate_of(density).low_hz == 0
