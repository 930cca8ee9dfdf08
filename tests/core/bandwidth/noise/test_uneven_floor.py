"""Floors that are not flat: plateaus, channel filters and passband ripple."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.noise.floor import find_floor
from bandwarden.core.bandwidth.noise.passband import is_featureless
from bandwarden.core.bandwidth.noise.plateau import find_plateau
from bandwarden.core.bandwidth.noise.uneven_floor import filter_edge_level, plateau_bins, ripple
from standins.densities import BIN_HZ, gaussian, raised_cosine, rectangle, spectrum_of, tilt

QPSK = raised_cosine(8000, 0.3, 30)


def flat(spectrum, level=1.0):
    return np.full(len(spectrum), level)


def channel_filter(width_hz, at_hz=0):
    return lambda hz: np.where(abs(hz - at_hz) < width_hz / 2, 1, 1e-7)


def test_flat_noise_has_no_unevenness():
    for seed in range(20):
        floor = find_floor(spectrum_of(QPSK, seed=seed))
        assert (floor.plateau_bins, floor.ripple, floor.filter_edge) == (0, 0, None)
        assert floor.is_seen


def test_shoulders_taken_for_the_floor_are_reported_with_their_width():
    spectrum = spectrum_of(QPSK, rectangle(36e3, 15))
    floor = find_floor(spectrum)
    assert floor.power[spectrum.middle_bin] == pytest.approx(32.6, rel=0.03)
    assert floor.plateau_bins * BIN_HZ == pytest.approx(36e3, rel=0.05)


def test_a_plateau_to_one_side_is_not_the_emissions():
    spectrum = spectrum_of(QPSK, rectangle(36e3, 15, 8000))
    assert plateau_bins(spectrum, flat(spectrum, 32.6)) == 0


def test_noise_behind_a_channel_filter_is_not_a_plateau():
    spectrum = spectrum_of(QPSK, floor=channel_filter(30e3), offset_hz=0)
    assert plateau_bins(spectrum, flat(spectrum)) == 0


@pytest.mark.parametrize(("at_hz", "edge"), [(0, pytest.approx(1, rel=0.1)), (4000, None)])
def test_a_filters_edge_is_found_only_around_the_receivers_center(at_hz, edge):
    spectrum = spectrum_of(QPSK, floor=channel_filter(20e3, at_hz), offset_hz=0)
    assert filter_edge_level(spectrum, flat(spectrum, 1e-7)) == edge


@pytest.mark.parametrize(("sides", "height"), [((-1, 1), 1), ((1,), 0)])
def test_broad_low_humps_are_ripple_only_if_both_sides_have_them(sides, height):
    spectrum = spectrum_of(QPSK, *(gaussian(4000, 0, side * 22e3) for side in sides))
    assert ripple(spectrum, flat(spectrum)) == pytest.approx(height, abs=0.1)


def test_strong_neighbors_are_not_ripple():
    spectrum = spectrum_of(QPSK, gaussian(3000, 15, -22e3), gaussian(3000, 15, 22e3))
    assert ripple(spectrum, flat(spectrum)) == 0


def test_a_slope_is_only_noise_but_an_emission_is_not():
    assert is_featureless(spectrum_of(floor=tilt(2)))
    assert not is_featureless(spectrum_of(rectangle(9000, 8), floor=tilt(2)))


def plateau_of(*densities, **options):
    spectrum = spectrum_of(QPSK, *densities, **options)
    return find_plateau(spectrum, find_floor(spectrum), spectrum.center)


@pytest.mark.parametrize(("offset_hz", "is_own"), [(50e3, True), (0, False)])
def test_even_shoulders_are_the_emissions_unless_a_filter_could_explain_them(offset_hz, is_own):
    plateau = plateau_of(rectangle(36e3, 15), offset_hz=offset_hz)
    assert plateau.is_own == is_own
    assert plateau.floor_beyond.power == pytest.approx(1, rel=0.05)


def test_uneven_shoulders_and_plain_noise_are_no_plateau():
    assert plateau_of(rectangle(36e3, 15, 3000)) is None
    assert plateau_of() is None
