"""Where an emission ends on each side, and why."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.detection.splatter import splatter_reach
from bandwarden.core.channel.impairments import Impairments
from standins.densities import (
    BIN_HZ,
    curve,
    detection_of,
    ends_hz,
    gaussian,
    keyed,
    raised_cosine,
    rectangle,
    sinc_squared,
    spectrum_of,
    times,
    two_rays,
)

QPSK = raised_cosine(8000, 0.3, 30)


def extent_of(*densities, **options):
    """Return the extent, and the offsets of its ends."""
    detection = detection_of(*densities, **options)
    return detection.emission.extent, ends_hz(detection.spectrum, detection.emission.extent.bins)


def endings(extent):
    return [side.ending for side in extent.sides]


@pytest.mark.parametrize("width_hz", [2000, 9000, 25e3])
@pytest.mark.parametrize("snr_db", [10, 40])
def test_a_rectangle_ends_in_the_floor_at_its_edges(width_hz, snr_db):
    for seed in range(5):
        extent, ends = extent_of(rectangle(width_hz, snr_db, 600), seed=seed)
        assert endings(extent) == [Ending.FLOOR] * 2
        assert 0 <= 600 - width_hz / 2 - ends[0] < 2500
        assert 0 <= ends[1] - 600 - width_hz / 2 < 2500
        assert (extent.axis - extent.middle) * BIN_HZ == pytest.approx(600, abs=BIN_HZ)


def test_a_skirt_is_followed_well_under_the_floor():
    # At 4.1 deviations from its middle, this Gaussian is 6 dB under the floor.
    _, ends = extent_of(gaussian(2000, 30))
    assert all(4.1 < abs(end) / 2000 < 5.5 for end in ends)


@pytest.mark.parametrize("side", [-1, 1])
def test_an_overlapping_neighbor_ends_one_side_at_the_valley(side):
    extent, ends = extent_of(gaussian(2000, 40), gaussian(2000, 40, side * 12e3))
    assert endings(extent)[::side] == [Ending.FLOOR, Ending.VALLEY]
    assert ends[side > 0] == pytest.approx(side * 6000, abs=200)
    assert extent.sides[side > 0].next_lobe.top * BIN_HZ == pytest.approx(12e3, abs=500)
    # Going up from the valley, the sum grows fourfold in about 1.55 kHz.
    assert extent.sides[side > 0].own_decay * BIN_HZ == pytest.approx(1550 / np.log(4), rel=0.25)


@pytest.mark.parametrize("level_db", [0, 50])
def test_a_neighbor_beyond_a_gap_is_left_out(level_db):
    extent, ends = extent_of(QPSK, rectangle(9000, level_db, 12.5e3))
    assert 5000 < ends[1] < 8000
    assert extent.upper.ending is Ending.FLOOR
    assert extent.upper.next_lobe


def test_a_narrow_guard_band_separates_flat_channels():
    _, ends = extent_of(*(rectangle(9500, 30, hz) for hz in (-10e3, 0, 10e3)))
    assert ends == pytest.approx((-5000, 5000), abs=200)


def test_an_emission_that_leaves_the_captured_band_is_open():
    extent, _ = extent_of(rectangle(14e3, 30), offset_hz=96e3)
    assert endings(extent) == [Ending.FLOOR, Ending.OPEN]


def test_sidelobes_belong_to_the_emission():
    extent, ends = extent_of(sinc_squared(5000, 30))
    assert all(side.has_sidelobes for side in extent.sides)
    assert min(np.abs(ends)) > 15e3


def test_a_narrow_station_on_one_side_is_not_a_sidelobe():
    extent, ends = extent_of(QPSK, gaussian(600, 18, 8000))
    assert not extent.upper.has_sidelobes
    assert ends[1] < 6500


@pytest.mark.parametrize(("correlation", "has_both"), [(-0.9, True), (0, False)])
def test_two_tones_outside_the_band_are_one_emission_if_they_alternate(correlation, has_both):
    tones = gaussian(500, 40, -11e3), gaussian(500, 40, 11e3), rectangle(22e3, -6)
    detection = detection_of(*tones, emission_class="F1D", side_correlation=correlation)
    assert bool(detection.emission) == has_both
    if has_both:
        assert min(np.abs(ends_hz(detection.spectrum, detection.emission.extent.bins))) > 12e3


def test_two_stations_that_take_turns_are_not_fsk():
    stations = gaussian(1200, 40, -11e3), gaussian(1200, 40, 11e3)
    for seed in range(10):
        options = {"emission_class": "F1D", "side_correlation": -0.9, "seed": seed}
        assert not detection_of(*stations, **options).emission


def test_a_weak_neighbor_beyond_the_sidelobes_of_pulses_is_no_sidelobe():
    pulses, weak = keyed(6000, 30, rise=1), gaussian(1300, 15, 9000)
    extent, _ = extent_of(pulses, weak, gaussian(1300, 25, -9000), emission_class="P0N")
    assert not extent.upper.has_sidelobes


def test_fsk_just_outside_the_band_is_recognized_by_its_shape():
    tones = gaussian(500, 40, -7000), gaussian(500, 40, 7000)
    _, ends = extent_of(*tones, rectangle(14e3, 20), emission_class="F1D")
    assert min(np.abs(ends)) > 8000


@pytest.mark.parametrize("notch_hz", [-4500, 3800, 5200])
def test_a_notch_does_not_end_an_emission_that_is_too_wide(notch_hz):
    detection = detection_of(times(rectangle(14e3, 35), two_rays(70e-6, 0.95, notch_hz)))
    lower_hz, upper_hz = ends_hz(detection.spectrum, detection.emission.extent.bins)
    assert detection.emission.outline.coloring
    assert min(-lower_hz, upper_hz) >= 7000
    assert detection.emission.extent.axis == pytest.approx(detection.spectrum.center, abs=3)


@pytest.mark.parametrize("at_hz", [0, 800, -2300])
@pytest.mark.parametrize("averages", [30, 3000])
def test_a_symmetric_emission_is_not_colored(at_hz, averages):
    for seed in range(10):
        detection = detection_of(gaussian(2000, 30, at_hz), averages=averages, seed=seed)
        assert detection.emission.outline.coloring is None


def test_a_lobe_is_included_once_it_is_known_to_be_splatter():
    lobe = gaussian(1200, 18, 9000)
    known = Impairments(splatter_share=curve(lambda hz: 0.9 * (abs(hz - 8500) < 3500)))
    assert extent_of(QPSK, lobe)[1][1] < 6500
    assert extent_of(QPSK, lobe, impairments=known)[1][1] > 12e3


def test_splatter_reaches_over_noise_but_not_over_another_station():
    def share(hz):
        return 0.9 * ((abs(hz - 6000) <= 1000) | (abs(hz - 9000) <= 1000) | (hz > 16e3))

    def reaches_hz(*densities):
        spectrum = spectrum_of(*densities, impairments=Impairments(splatter_share=curve(share)))
        return [splatter_reach(spectrum, side) * BIN_HZ for side in (-1, 1)]

    assert reaches_hz(QPSK)[1] > 16e3
    assert reaches_hz(QPSK, gaussian(1500, 20, 13e3)) == [0, 10e3]


@pytest.mark.parametrize("emission_class", ["A1D", "P0N", "F1D"])
def test_a_predictable_lobe_is_a_keyed_licensees_only_if_it_has_a_counterpart(emission_class):
    known = Impairments(splatter_share=curve(lambda hz: 0.9 * (abs(abs(hz) - 8500) < 3500)))

    def reach_hz(*sides):
        lobes = [gaussian(1200, 20, side * 9500) for side in sides]
        spectrum = spectrum_of(QPSK, *lobes, impairments=known, emission_class=emission_class)
        return splatter_reach(spectrum, 1) * BIN_HZ

    assert reach_hz(1) < 7000 < 11e3 < reach_hz(-1, 1)
