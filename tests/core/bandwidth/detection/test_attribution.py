"""Whether a band holds an emission, and whose energy it is."""

from functools import partial

import numpy as np
import pytest

from standins.densities import (
    detection_of,
    ends_hz,
    gaussian,
    raised_cosine,
    rectangle,
    sinc_squared,
    tilt,
)

QPSK = raised_cosine(8000, 0.3, 30)
FLAT, ROUND = partial(rectangle, 3000, 28), partial(gaussian, 700, 30)


def attribution_of(*densities, **options):
    return detection_of(*densities, **options).emission.attribution


@pytest.mark.parametrize("averages", [10, 100, 10_000])
@pytest.mark.parametrize("emission_class", ["G1D", "F3E"])
def test_noise_is_never_an_emission(averages, emission_class):
    options = {"averages": averages, "emission_class": emission_class, "floor": tilt(0.1)}
    assert not any(detection_of(seed=seed, **options).emission for seed in range(30))


def test_a_hump_of_half_a_decibel_is_not_an_emission():
    assert not detection_of(gaussian(3000, -9), averages=10**5).emission


def test_weak_emissions_are_found():
    for seed in range(10):
        assert detection_of(rectangle(8000, 1), seed=seed).emission
        assert detection_of(lines=[(1000, 9)], seed=seed, emission_class="N0N").emission


def test_a_neighbors_skirt_is_not_an_emission():
    assert not detection_of(gaussian(2500, 50, 12.5e3)).emission


@pytest.mark.parametrize(("baud", "at_hz"), [(4000, -16e3), (4800, -12.5e3)])
def test_a_neighbors_sidelobes_are_not_the_licensees(baud, at_hz):
    emission = detection_of(sinc_squared(baud, 50, at_hz)).emission
    assert not (emission and emission.attribution.is_own)


def test_a_station_is_found_beside_a_neighbor_40_db_stronger():
    attribution = attribution_of(gaussian(1500, 20), gaussian(1500, 60, 12.5e3))
    assert attribution.is_own
    assert attribution.has_neighbor


def test_a_lone_emission_is_wholly_the_licensees():
    emission = detection_of(QPSK).emission
    attribution = emission.attribution
    assert (attribution.is_own, attribution.has_neighbor) == (True, False)
    assert attribution.sure_bins == attribution.possible_bins == emission.extent.bins


def test_a_station_outside_the_span_is_no_neighbor():
    assert not attribution_of(QPSK, rectangle(9000, 30, 25e3)).has_neighbor


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("at_hz", "is_own"), [(3500, True), (7000, False)])
def test_energy_is_the_licensees_only_if_centered_in_the_band(side, at_hz, is_own):
    assert attribution_of(rectangle(16e3, 30, side * at_hz)).is_own == is_own


def test_two_neighbors_that_meet_in_a_silent_band_are_not_the_licensees():
    emission = detection_of(gaussian(2500, 40, -8000), gaussian(2500, 40, 8000)).emission
    assert not (emission and emission.attribution.is_own)


def test_noise_behind_a_channel_filter_is_not_the_licensees():
    detection = detection_of(floor=lambda hz: np.where(abs(hz) < 8000, 1, 1e-8), offset_hz=0)
    assert not (detection.emission and detection.emission.attribution.is_own)


def test_only_the_part_between_shallow_dips_is_surely_the_licensees():
    detection = detection_of(*(gaussian(3300, 30, hz) for hz in (-10e3, 0, 10e3)))
    sure_hz = ends_hz(detection.spectrum, detection.emission.attribution.sure_bins)
    assert sure_hz == pytest.approx((-5000, 5000), abs=700)


@pytest.mark.parametrize(
    ("at_hz", "lower_db", "may_be_own"), [(8000, 28, True), (8000, 20, False), (12.5e3, 28, False)]
)
def test_matching_lobes_too_close_for_neighbors_may_be_the_licensees(at_hz, lower_db, may_be_own):
    lobes = gaussian(700, lower_db, -at_hz), gaussian(700, 28, at_hz)
    detection = detection_of(rectangle(7000, 30), *lobes)
    attribution = detection.emission.attribution
    assert ends_hz(detection.spectrum, attribution.sure_bins)[1] < 7000
    assert (ends_hz(detection.spectrum, attribution.possible_bins)[1] > at_hz) == may_be_own


def formants(at_hz, side_correlation, shape):
    """Return the attribution of AM that has a formant on each side, beyond a dip."""
    lobes = [shape(side * at_hz) for side in (-1, 1)]
    parts = rectangle(7000, 33), rectangle(2 * at_hz, 15), *lobes
    options = {"emission_class": "A3E", "side_correlation": side_correlation}
    detection = detection_of(*parts, lines=[(0, 60)], **options)
    attribution = detection.emission.attribution
    return [
        ends_hz(detection.spectrum, bins)[1] > at_hz
        for bins in (attribution.sure_bins, attribution.possible_bins)
    ]


def test_formants_that_move_together_are_the_licensees():
    assert formants(8000, 0.9, FLAT) == [True, True]
    assert not formants(8000, 0, FLAT)[0]


def test_formants_as_far_out_as_neighbors_withhold_a_pass_but_do_not_accuse():
    assert formants(11_500, 0.9, ROUND) == [False, True]
    assert formants(11_500, 0, ROUND) == [False, False]
