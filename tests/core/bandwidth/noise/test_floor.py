"""The floor's level, slope and stated deviation, against the noise that was put in."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.noise.floor import find_floor
from bandwarden.core.channel.impairments import Impairments
from standins.densities import (
    curve,
    gaussian,
    offsets_hz,
    raised_cosine,
    rectangle,
    spectrum_of,
    tilt,
)

QPSK = raised_cosine(8000, 0.3, 30)


def level(spectrum):
    return find_floor(spectrum).power[spectrum.middle_bin]


@pytest.mark.parametrize("noise", [1e-14, 1, 1e6])
@pytest.mark.parametrize("snr_db", [-20, 10, 60])
def test_the_level_is_that_of_the_noise(noise, snr_db):
    emission = raised_cosine(8000, 0.3, snr_db + 10 * np.log10(noise))
    spectrum = spectrum_of(emission, floor=lambda hz: np.full_like(hz, noise))
    assert level(spectrum) / noise == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("db_per_bn", [-2, -0.2, 0.5, 3])
def test_a_tilted_floor_is_followed_under_the_emission(db_per_bn):
    spectrum = spectrum_of(QPSK, floor=tilt(db_per_bn), averages=4000)
    near, true = spectrum.around(1.5), tilt(db_per_bn)(offsets_hz(spectrum))
    assert find_floor(spectrum).power[near] == pytest.approx(true[near], rel=0.03)


@pytest.mark.parametrize("averages", [30, 300, 3000])
def test_the_stated_deviation_is_honest(averages):
    spectra = [spectrum_of(QPSK, averages=averages, seed=seed) for seed in range(100)]
    floors = [find_floor(spectrum) for spectrum in spectra]
    errors = np.array([floor.power[spectra[0].middle_bin] - 1 for floor in floors])
    stated = np.array([floor.deviation for floor in floors])
    assert np.mean(np.abs(errors) < 2 * stated) >= 0.9
    assert np.median(stated) < 2.5 * np.sqrt(np.mean(errors**2))


def test_ripple_that_no_line_fits_raises_the_stated_deviation():
    def rippled(hz):
        return 1 + 0.02 * np.cos(2 * np.pi * hz / 4000)

    flat, rough = (
        find_floor(spectrum_of(QPSK, floor=floor, averages=10**6))
        for floor in (np.ones_like, rippled)
    )
    assert flat.deviation < 0.001
    assert 0.003 < rough.deviation < 0.03


@pytest.mark.parametrize("sides", [(-1,), (1,), (-1, 1)])
@pytest.mark.parametrize("level_db", [3, 15, 40])
def test_flat_neighbors_are_not_the_floor(sides, level_db):
    neighbors = [rectangle(10e3, level_db, side * 12.5e3) for side in sides]
    assert level(spectrum_of(QPSK, *neighbors)) == pytest.approx(1, abs=0.04)


def test_the_flat_top_of_an_emission_three_times_too_wide_is_not_the_floor():
    spectrum = spectrum_of(rectangle(30e3, 20))
    floor = find_floor(spectrum)
    assert floor.power[spectrum.middle_bin] == pytest.approx(1, abs=0.02)
    assert min(abs(end - spectrum.center) for end in floor.region_bins) >= 149


def test_a_slow_skirt_is_followed_out_to_the_noise():
    def skirt(hz):
        return 1000 / (1 + (hz / 2000) ** 4)

    spectrum = spectrum_of(skirt, averages=20_000)
    assert level(spectrum) == pytest.approx(1, abs=0.06)
    # The skirt looked flat nearer in, where it was still higher.
    assert 1.03 < find_floor(spectrum).highest < 1.5


def test_a_narrow_gap_shows_that_wide_flat_neighbors_are_not_the_floor():
    neighbors = rectangle(60e3, 15, -36.5e3), rectangle(60e3, 15, 36.5e3)
    assert level(spectrum_of(QPSK, *neighbors)) < 1.5


def test_a_stop_band_is_not_the_floor():
    spectrum = spectrum_of(QPSK, floor=lambda hz: np.where(abs(hz) < 22e3, 1, 1e-4))
    assert level(spectrum) == pytest.approx(1, abs=0.02)


def test_a_notch_at_the_receivers_center_does_not_lower_the_floor():
    def notched(hz):
        return 1 - 0.95 * gaussian(150, 0, -9000)(hz)

    assert level(spectrum_of(QPSK, floor=notched, offset_hz=9000)) == pytest.approx(1, abs=0.02)


def test_a_shoulder_known_to_be_splatter_is_not_the_floor():
    shoulders = rectangle(30e3, 12)
    known = Impairments(splatter_share=curve(lambda hz: 0.9 * (abs(abs(hz) - 10e3) < 5e3)))
    assert level(spectrum_of(QPSK, shoulders, impairments=known)) == pytest.approx(1, abs=0.03)


def test_without_a_flat_region_the_floor_is_not_seen():
    floor = find_floor(spectrum_of(gaussian(15e3, 50)))
    assert not floor.is_seen
    assert floor.region_bins is None
    assert floor.power == pytest.approx(1, rel=0.1)


def test_faint_sidelobes_do_not_raise_the_floor():
    spectrum = spectrum_of(QPSK, rectangle(24e3, -11))
    floor = find_floor(spectrum)
    assert floor.power[spectrum.middle_bin] == pytest.approx(1, abs=0.008)
    assert floor.deviation < 0.008


def test_a_long_skirt_does_not_hide_a_tilt():
    densities = gaussian(2000, 35), lambda hz: 30 * np.exp(-abs(hz) / 4000)
    spectrum = spectrum_of(*densities, floor=tilt(0.6))
    error = find_floor(spectrum).power / tilt(0.6)(offsets_hz(spectrum)) - 1
    assert np.abs(error[spectrum.around(2)]).max() < 0.05


def test_noise_makes_no_tilt_near_the_end_of_the_captured_band():
    options = {"offset_hz": 88e3, "emission_class": "F3E"}
    levels = [level(spectrum_of(gaussian(2200, 6), seed=seed, **options)) for seed in range(100)]
    assert levels == pytest.approx([1] * 100, abs=0.025)
