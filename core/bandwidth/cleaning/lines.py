"""Finds and removes spectral lines: the receiver's DC spike, spurs, and an emission's own lines."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.symmetry import has_counterpart, may_be_sidebands
from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import narrow_peaks
from bandwarden.core.spectrum.trace import Power, center_of_power

LINE_REACH = 4  # bins; the window's main lobe
CARRIER_PROMINENCE = 10.0  # times its base; a lower line may be a peak of modulation (empirical)
_LEAST_PROMINENCE = 1.5  # times its base, however little the trace scatters (empirical)
# The window leaves up to 60% of a line's height in each adjacent bin. A broader peak has more.
_BROADEST = 1.4
_SIGMAS = DETECTION_SIGMAS + 1  # the base that a line is compared with scatters too
_DC_SLACK_BINS = 0.15  # the spike is exactly at DC, so only noise moves it (empirical)
_COMB_LINES, _COMB_REACH = 4, 2.0  # this many lines within this many Bn form a comb (empirical)


@dataclass(frozen=True)
class Lines:
    """The narrow peaks of a spectrum."""

    bins: NDArray[np.intp]
    powers: Power
    """Each line's power above its base, summed over its bins."""
    prominences: Power


def find_lines(spectrum: ChannelSpectrum) -> Lines:
    least = max(_LEAST_PROMINENCE, 1 + _SIGMAS * spectrum.scatter())
    return Lines(*narrow_peaks(spectrum.average, spectrum.uncertainty, least, _SIGMAS, _BROADEST))


def line_position(spectrum: ChannelSpectrum, line: int) -> float:
    """Return a line's position in bins. With this window, its center of power is its frequency."""
    bins, power = _line_power(spectrum.average, line)
    first = line - LINE_REACH - bins.start
    return int(bins.start) + center_of_power(power, first, first + 2 * LINE_REACH - 1)


def without_lines(spectrum: ChannelSpectrum, lines: Iterable[int]) -> ChannelSpectrum:
    average, held = spectrum.average.copy(), spectrum.held.copy()
    for line, trace in product(lines, (average, held)):
        bins, power = _line_power(trace, line)
        trace[bins] -= power
    return replace(spectrum, average=average, held=held)


def has_dc_line(spectrum: ChannelSpectrum, lines: Lines) -> bool:
    dc_bin = spectrum.dc_bin
    return dc_bin in lines.bins and abs(line_position(spectrum, dc_bin) - dc_bin) < _DC_SLACK_BINS


def has_line_pair_around(lines: Lines, middle: int) -> bool:
    is_paired = has_counterpart(lines.bins, lines.powers, middle, slack_bins=1)
    return bool(is_paired[lines.bins != middle].any())


def find_spurs(spectrum: ChannelSpectrum, lines: Lines, teeth: list[int]) -> list[int]:
    """Return the lines outside the licensed band that have no counterpart on the other side."""
    is_spur = np.abs(lines.bins - spectrum.center) > spectrum.bn_bins / 2 + 1
    if spectrum.channel.trace == "max_hold":  # a harmonic of speech comes and goes, unlike a spur
        is_spur &= spectrum.held[lines.bins] < spectrum.noise_crest * spectrum.average[lines.bins]
    if not is_spur.any():
        return []
    is_spur &= ~may_be_sidebands(spectrum, lines.bins, lines.powers, np.isin(lines.bins, teeth))
    # Many lines on one side are a neighbor's comb. Removing some of them would leave the others
    # attached to the emission.
    for is_on_side in (lines.bins < spectrum.center, lines.bins > spectrum.center):
        is_near = is_on_side & (
            np.abs(lines.bins - spectrum.center) < _COMB_REACH * spectrum.bn_bins
        )
        if (is_spur & is_near).sum() >= _COMB_LINES:
            is_spur &= ~is_near
    spurs: list[int] = lines.bins[is_spur].tolist()
    return spurs


def _line_power(power: Power, line: int) -> tuple[slice, Power]:
    """Return a line's bins, and its power in them above a baseline drawn between its two ends."""
    bins = slice(max(0, line - LINE_REACH), line + LINE_REACH + 1)
    levels = power[bins]
    lower, upper = max(levels.item(0), 1e-300), max(levels.item(-1), 1e-300)
    slope = lower * (upper / lower) ** (np.arange(len(levels)) / max(len(levels) - 1, 1))
    return bins, np.maximum(levels - slope, 0)
