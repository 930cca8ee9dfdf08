"""The noise-free trace and its bounds, given the true floor."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.detection.noise_subtraction import (
    subtract_noise_from_average,
    subtract_noise_from_max_hold,
)
from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.channel.impairments import Impairments
from standins.densities import (
    BIN_HZ,
    RBW_BINS,
    curve,
    ends_hz,
    offsets_hz,
    ratio,
    rectangle,
    spectrum_of,
)


def subtracted(spectrum, **floor):
    return subtract_noise_from_average(spectrum, Floor(np.ones(len(spectrum)), 0, **floor))


@pytest.mark.parametrize("level", [1e-9, 1, 100])
def test_the_power_is_unbiased_and_has_the_stated_variance(level):
    signal = subtracted(spectrum_of(lambda hz: np.full_like(hz, level), averages=100))
    assert signal.power.mean() == pytest.approx(level, abs=0.02 * (1 + level))
    assert signal.variance.mean() == pytest.approx(signal.power.var(), rel=0.25)


def test_the_least_power_allows_for_the_highest_floor():
    spectrum = spectrum_of(rectangle(8000, 20))
    signal, near = subtracted(spectrum, highest=1.5), spectrum.around(1)
    assert (signal.power - signal.least)[near] == pytest.approx(0.5, abs=0.1)
    assert not signal.least[near.stop :].any()  # a faint surplus far from the band proves nothing
    assert (signal.most >= signal.power).all()


@pytest.mark.parametrize(("share", "proven"), [(0.95, (0.95, 1)), (0.3, (0.3, 0.5))])
def test_beside_the_band_only_predicted_splatter_is_proven(share, proven):
    known = Impairments(splatter_share=curve(lambda hz: share * (abs(hz) > 5000)))
    spectrum = spectrum_of(rectangle(24e3, 30), impairments=known)
    signal, hz = subtracted(spectrum), np.abs(offsets_hz(spectrum))
    beside, inside = abs(hz - 9000) < 2000, hz < 4000
    assert proven[0] <= signal.least[beside].sum() / signal.power[beside].sum() <= proven[1]
    assert signal.least[inside] == pytest.approx(signal.power[inside], rel=0.001)


def test_what_a_cancellation_may_have_left_is_not_proven():
    products = curve(lambda hz: np.full_like(hz, ratio(40) / (RBW_BINS * BIN_HZ)))
    spectrum = spectrum_of(rectangle(16e3, 15), impairments=Impairments(products=products))
    is_proven = subtracted(spectrum).least > 0
    assert ends_hz(spectrum, is_proven) == pytest.approx((-5000, 5000), abs=BIN_HZ)


def held(spectrum):
    floor = Floor(np.ones(len(spectrum)), 0)
    return subtract_noise_from_max_hold(spectrum, floor, subtracted(spectrum))


def test_the_max_hold_of_steady_lines_is_their_power():
    lines = [(-2000, 25), (0, 35), (2000, 25)]
    spectrum = spectrum_of(lines=lines, emission_class="A3E")
    power = held(spectrum).power[np.isin(offsets_hz(spectrum), [-2000, 0, 2000])]
    assert power == pytest.approx([ratio(level_db) for _, level_db in lines], rel=0.15)


def test_the_max_hold_under_the_noise_is_restored_from_the_average():
    spectrum = spectrum_of(rectangle(4000, 30), rectangle(12e3, -3), emission_class="F3E")
    signal, hz = held(spectrum), np.abs(offsets_hz(spectrum))
    # The greatest of 1,000 exponential variates averages their harmonic number.
    true = ratio(-3) * np.sum(1 / np.arange(1, 1001))
    skirt = abs(hz - 4000) < 1500
    assert signal.power[skirt].mean() == pytest.approx(true, rel=0.2)
    assert signal.least[skirt].mean() < 0.85 * true < 1.15 * true < signal.most[skirt].mean()
    assert abs(signal.power[hz > 7000].mean()) < 0.05 * true
