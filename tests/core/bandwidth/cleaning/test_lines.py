"""Which lines are found, which are removed, and which form an emission's own comb."""

import numpy as np
import pytest
from scipy.special import jv

from bandwarden.core.bandwidth.cleaning.cleaned import Cleaned
from bandwarden.core.bandwidth.cleaning.comb import bridge_comb
from bandwarden.core.bandwidth.cleaning.lines import (
    find_lines,
    has_dc_line,
    has_line_pair_around,
    line_position,
)
from standins.densities import (
    BIN_HZ,
    RBW_BINS,
    gaussian,
    offsets_hz,
    raised_cosine,
    ratio,
    spectrum_of,
)

QPSK = raised_cosine(8000, 0.3, 30)


def tone_fm(index, tone_hz):
    levels = {n * tone_hz: 50 + 20 * np.log10(abs(jv(n, index))) for n in range(-12, 13)}
    return [(hz, level_db) for hz, level_db in levels.items() if level_db > 10]


@pytest.mark.parametrize("at_hz", [7000, 7025, 7050, -12_380])
def test_a_lines_frequency_and_power(at_hz):
    spectrum = spectrum_of(lines=[(at_hz, 25)])
    lines = find_lines(spectrum)
    (line,) = lines.bins
    assert (line_position(spectrum, line) - spectrum.center) * BIN_HZ == pytest.approx(at_hz, abs=3)
    assert lines.powers[0] == pytest.approx(RBW_BINS * ratio(25), rel=0.12)


@pytest.mark.parametrize(("averages", "most_per_bin"), [(10, 1e-3), (50, 1e-4), (1000, 1e-4)])
def test_scatter_makes_hardly_any_lines(averages, most_per_bin):
    found = [find_lines(spectrum_of(QPSK, averages=averages, seed=seed)) for seed in range(30)]
    assert np.mean([len(lines.bins) for lines in found]) < most_per_bin * len(spectrum_of())


def test_a_narrow_hump_is_not_a_line():
    assert not len(find_lines(spectrum_of(gaussian(200, 30))).bins)


def test_a_spur_is_removed_down_to_the_skirt_that_it_stood_on():
    skirt = gaussian(3000, 40)
    spectrum, without = spectrum_of(skirt, lines=[(8030, 40)]), spectrum_of(skirt)
    cleaned = Cleaned(spectrum).without_spurs()
    assert cleaned.spectrum.average == pytest.approx(without.average, rel=0.15)
    assert cleaned.spectrum.held[470:490].max() < 2 * without.held[470:490].max()
    assert cleaned.removed["spur"].sum() == pytest.approx(RBW_BINS * ratio(40), rel=0.02)


@pytest.mark.parametrize(
    "lines_hz",
    [(3000,), (-8000, 8000), (-7000, 9000), (9000, 10_500, 12_000, 13_500, 15_000)],
    ids=["in the band", "a pair", "a pair off frequency", "a neighbor's comb"],
)
def test_lines_that_are_not_spurs_are_kept(lines_hz):
    spectrum = spectrum_of(QPSK, lines=[(hz, 40) for hz in lines_hz])
    assert not Cleaned(spectrum).without_spurs().removed


@pytest.mark.parametrize(("emission_class", "lower_db"), [("G1D", 25), ("J3E", 40)])
def test_two_lines_are_spurs_if_unequal_or_beside_a_single_sideband(emission_class, lower_db):
    lines = [(-8000, lower_db), (8000, 40)]
    cleaned = Cleaned(spectrum_of(QPSK, lines=lines, emission_class=emission_class)).without_spurs()
    assert cleaned.spectrum.average[abs(offsets_hz(cleaned.spectrum)) > 7000].max() < 1.3


@pytest.mark.parametrize(("from_dc_hz", "is_dc"), [(0, True), (35, False), (300, False)])
def test_only_a_line_exactly_at_the_receivers_center_is_dc(from_dc_hz, is_dc):
    spectrum = spectrum_of(lines=[(from_dc_hz - 2000, 30)], offset_hz=2000)
    assert has_dc_line(spectrum, find_lines(spectrum)) == is_dc


@pytest.mark.parametrize(("upper", "is_pair"), [((2000, 21), True), ((2600, 20), False)])
def test_a_pair_of_lines_lies_equally_far_from_the_middle(upper, is_pair):
    spectrum = spectrum_of(lines=[(-2000, 20), (0, 30), upper])
    assert has_line_pair_around(find_lines(spectrum), spectrum.middle_bin) == is_pair


@pytest.mark.parametrize(("index", "tone_hz"), [(3, 1500), (2.405, 2000), (1, 7000)])
def test_the_comb_of_tone_fm_is_followed_past_bessel_nulls(index, tone_hz):
    lines = tone_fm(index, tone_hz)
    cleaned = Cleaned(spectrum_of(lines=lines, emission_class="F3E"))
    teeth_hz = offsets_hz(cleaned.spectrum)[cleaned.teeth]
    assert {hz for hz, _ in lines} <= set(teeth_hz)
    assert not (teeth_hz % tone_hz).any()


def test_the_carriers_of_unequal_neighbors_are_not_a_comb():
    lines = [(-8330, 34), (0, 40), (8330, 44)]
    assert Cleaned(spectrum_of(lines=lines, emission_class="A3E")).teeth == []


def test_bridging_fills_the_gaps_between_teeth_and_nothing_else():
    levels, teeth = np.zeros(60), [10, 20, 30, 40, 50]
    levels[teeth] = 100, 100, 0.01, 100, 100
    assert bridge_comb(levels, teeth) == pytest.approx([0] * 10 + [100] * 41 + [0] * 9)
