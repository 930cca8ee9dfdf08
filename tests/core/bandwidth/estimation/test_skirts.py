"""The interval of emissions whose skirts or sidelobes are hidden, against closed-form spectra."""

import numpy as np
import pytest

from standins.densities import (
    OFFSET_HZ,
    estimate_of,
    gaussian,
    holds,
    keyed,
    ratio,
    rectangle,
    true_width_hz,
)


def keyed_carrier(baud, level_db):
    """Return the sidebands, the settings that add their carrier, and the true width."""
    sidebands, carrier_db = keyed(baud, level_db), level_db + 10 * np.log10(baud / 200)
    true_hz = true_width_hz(sidebands, rectangle(200, carrier_db))
    return sidebands, {"lines": [(0, carrier_db)], "emission_class": "A1D"}, true_hz


@pytest.mark.parametrize("side", [-1, 1])
def test_a_sidelobe_under_a_neighbor_is_taken_from_the_other_side(side):
    sidebands, settings, true_hz = keyed_carrier(6000, 30)
    estimate = estimate_of(sidebands, rectangle(9000, 30, side * 11.5e3), **settings)
    assert estimate.hz == pytest.approx(true_hz, rel=0.02)
    assert holds(estimate, true_hz)
    assert estimate.relative_interval < 0.1


def test_the_interval_allows_for_sidelobes_under_two_neighbors():
    sidebands, settings, true_hz = keyed_carrier(6000, 30)
    neighbors = (rectangle(9000, 30, side * 11.5e3) for side in (-1, 1))
    estimate = estimate_of(sidebands, *neighbors, **settings)
    assert holds(estimate, true_hz)
    assert estimate.relative_interval < 0.2


@pytest.mark.parametrize("level_db", [10, 15, 20])
def test_the_interval_allows_for_sidelobes_that_look_like_the_floor(level_db):
    sidebands, settings, true_hz = keyed_carrier(13e3, level_db)
    estimates = [estimate_of(sidebands, seed=seed, **settings) for seed in range(20)]
    assert sum(holds(estimate, true_hz) for estimate in estimates) >= 19


def test_a_neighbors_sidelobe_proves_nothing():
    own = keyed(4000, 30)
    neighbors = (keyed(4000, 33, side * 14e3) for side in (-1, 1))
    estimate = estimate_of(own, *neighbors, emission_class="P0N")
    assert estimate.low_hz < true_width_hz(own)


def test_the_side_without_a_mirror_image_sets_the_upper_bound():
    own, opposite = gaussian(1800, 25), rectangle(5000, 70, -2 * OFFSET_HZ - 6000)
    estimate = estimate_of(own, opposite, image=ratio(-40))
    assert holds(estimate, true_width_hz(own))
    assert estimate.high_hz < 1.3 * true_width_hz(own)


def test_there_is_no_upper_bound_if_the_noise_could_hide_the_edges():
    densities = rectangle(3000, 8), rectangle(25e3, -14)
    assert holds(estimate_of(*densities, averages=100), true_width_hz(*densities))


@pytest.mark.parametrize("line_db", [40, 46, 55])
def test_a_dc_spike_among_pulses_is_not_their_carrier(line_db):
    pulses = keyed(6000, 30)
    estimate = estimate_of(pulses, lines=[(-500, line_db)], offset_hz=500, emission_class="P0N")
    assert estimate.hz == pytest.approx(true_width_hz(pulses), rel=0.02)
