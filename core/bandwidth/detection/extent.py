"""Outlines the emission in a licensed band, and finds where it ends on each side."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bandwarden.core.bandwidth.cleaning.comb import bridge_comb
from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power

from ._walk import Walk
from .coloring import Coloring, find_coloring
from .fsk import fsk_reach
from .noise_subtraction import NoiseSubtractedSpectrum
from .side import DROP, FADED, PEAK_REACH, RISE, Side
from .sidebands import sideband_reach

# Distances are in necessary bandwidths, and empirical.
_SMOOTHING_REACH = 1 / 32  # lowers the scatter, and still shows the dip between two channels
_OWN_REACH = 0.55  # the licensed band, with the usual tolerance of 10%
CHANNEL_EDGE = (0.4, 0.75)  # the dip before a station on the next channel lies in this range


@dataclass(frozen=True)
class Outline:
    """The noise-subtracted spectrum, smoothed enough to show its lobes."""

    levels: Power
    deviations: Power
    least_level: Power
    """The lowest level above the floor that noise does not explain."""
    least_rise: float
    """The lowest ratio of two levels that noise does not explain."""
    peak_bins: list[int]
    """The peak bins of the lobes that count as the licensee's."""
    coloring: Coloring | None = None

    @cached_property
    def top(self) -> float:
        return float(self.levels[self.peak_bins].max(initial=0))


@dataclass(frozen=True)
class Extent:
    """The bins that an emission covers, and how each of its sides ends."""

    middle: int
    lower: Side
    upper: Side
    axis: float
    """The bin on which the strongest part of the emission is centered."""

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.lower, self.upper

    @property
    def bins(self) -> slice:
        return slice(self.middle - self.lower.distance, self.middle + self.upper.distance + 1)


def smoothing_reach(spectrum: ChannelSpectrum) -> int:
    return max(1, round(_SMOOTHING_REACH * spectrum.bn_bins))


def draw_outline(
    spectrum: ChannelSpectrum, floor: Floor, signal: NoiseSubtractedSpectrum, teeth: list[int]
) -> Outline:
    reach = smoothing_reach(spectrum)
    levels = bridge_comb(smoothed(signal.power, reach), teeth)
    _restore_guard_bands(spectrum, signal.power, levels)
    scatter = spectrum.scatter(2 * reach + 1)
    of_noise = (scatter + floor.deviation) * signal.noise + smoothed(signal.uncertainty, reach) / 2
    deviations = of_noise + scatter * np.maximum(levels, 0)
    # The mean of few frames has a longer tail than a normal variate.
    sigmas = DETECTION_SIGMAS * (1 + 2 * scatter)
    of_sidebands = sideband_reach(spectrum, levels, sigmas * of_noise)
    own = spectrum.around(max(_OWN_REACH, fsk_reach(spectrum, levels, deviations), of_sidebands))
    coloring = None if teeth else find_coloring(spectrum, levels, deviations, sigmas * of_noise)
    if coloring and coloring.ends:
        own = slice(min(own.start, coloring.ends[0]), max(own.stop, coloring.ends[1] + 1))
    tops = sliding_max(levels, max(1, round(PEAK_REACH * spectrum.bn_bins)))[own]
    is_peak = (levels[own] >= tops) & (levels[own] > sigmas * of_noise[own])
    return Outline(
        levels,
        deviations,
        sigmas * of_noise,
        RISE * (1 + sigmas * scatter),
        (own.start + np.flatnonzero(is_peak)).tolist(),
        coloring,
    )


def _restore_guard_bands(spectrum: ChannelSpectrum, power: Power, levels: Power) -> None:
    """Restore the narrow guard band between flat adjacent channels, which smoothing fills in."""
    first, last = (round(distance * spectrum.bn_bins) for distance in CHANNEL_EDGE)
    near, far = smoothing_reach(spectrum) + 1, round(spectrum.bn_bins / 4)
    for direction in (-1, 1):
        raw, smooth = (each[spectrum.middle_bin :: direction] for each in (power, levels))
        if len(raw) <= last + far or near >= far:
            continue
        deep = max(raw[first : last + 1].min(), smooth[first : last + 1].min() / DROP)
        (lowest,) = np.nonzero(raw[first : last + 1] <= deep)
        gap = first + int(lowest[(len(lowest) - 1) // 2])
        flanks = np.concatenate([raw[gap - far : gap - near], raw[gap + near : gap + far]])
        if flanks.min() > DROP * abs(raw[gap]) and flanks.min() > smooth[:last].max() / FADED:
            around = slice(gap - near + 1, gap + near)
            smooth[around] = np.minimum(raw[around], smooth[around])


def find_extent(
    spectrum: ChannelSpectrum, floor: Floor, signal: NoiseSubtractedSpectrum, outline: Outline
) -> Extent:
    middle = spectrum.middle_bin
    lower, upper = (Walk(spectrum, floor, signal, outline, direction) for direction in (-1, 1))
    main = slice(middle - lower.main_reach, middle + upper.main_reach + 1)
    levels = outline.levels[main]
    upper_part = np.flatnonzero(levels >= min(top := levels.max(), top / DROP))
    axis = main.start + float(upper_part[0] + upper_part[-1]) / 2
    if outline.coloring and outline.coloring.ends:  # the path has moved the strongest part
        axis = sum(outline.coloring.ends) / 2
    return Extent(middle, lower.to_end(axis), upper.to_end(axis), axis)
