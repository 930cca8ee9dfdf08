"""Finds the steady lines that stand alone, even under a station that comes and goes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power

from .grid import Grid

REACH_BINS = 3  # the window's main lobe
_LEAST_LINE = 2.0  # times the floor, in every row of the waterfall
_AROUND_HZ, _FEWEST_AROUND_BINS = 6e3, 12
_SPEECH_SHARE = 0.57  # of the reach, which is 3.4 kHz
_CLOSE_SHARE = 0.35  # of the reach; a second, closer look is clear of a neighbor's skirt
_CARRIER_SLACK = 0.1  # of that, between a carrier and the center of its sidebands
_LEAST_SIDEBANDS, _SIGMAS = 0.002, 4.0  # The first is of the line, and above its phase noise.
_MOST_SLOPE = 1.1  # A background that rises more to one side is a neighbor's skirt.
_JUTTING, _LEAST_SLOPE = 3.0, 2.0  # over the spectrum beside a line, and between its two sides
_KEYED_RISE = 10.0  # of the mean power around a line over its least


class Line(NamedTuple):
    peak_bin: int
    power: float

    @property
    def bins(self) -> slice:
        return slice(self.peak_bin - REACH_BINS, self.peak_bin + REACH_BINS + 1)


def mean_around(power: Power, grid: Grid) -> Power:
    """Return the mean over the bins that hold most of the power of a carrier with speech."""
    return smoothed(power, _reach(grid) // 2)


def steady_lines(
    lowest: Power,
    lowest_around: Power,
    average: Power,
    floor: Power,
    grid: Grid,
    sweeps: int,
    most: float,
) -> list[Line]:
    """Return the lines under the power `most` in `lowest`, the min hold of the waterfall's rows.

    A carrier amid its sidebands is left out. Modulation adds little to a carrier's power, so a
    line is no carrier if far more power comes and goes around it, as `lowest_around` shows.
    """
    levels, lines = lowest / floor, []
    reach, around = _reach(grid), mean_around(average, grid)
    is_peak = (levels > _LEAST_LINE) & (levels == sliding_max(levels, 2 * REACH_BINS))
    for peak in np.flatnonzero(is_peak).tolist():
        if not REACH_BINS < peak < grid.bins - REACH_BINS - 1:
            continue
        offsets = np.arange(max(-reach, -peak), min(reach + 1, grid.bins - peak))
        is_beside = np.abs(offsets) > REACH_BINS
        beside, own = peak + offsets[is_beside], peak + offsets[~is_beside]
        power = float((lowest[own] - floor[own]).clip(min=0).sum()) * grid.bin_hz / grid.rbw_hz
        if power > most or not (
            _stands_alone(lowest, levels, peak, beside, most) or _is_on_skirt(levels, peak, beside)
        ):
            continue
        is_carrier = has_sidebands(average, floor, peak, grid, sweeps)
        least = max(lowest_around[peak] - floor[peak], power * grid.rbw_hz / grid.bin_hz / reach)
        if not is_carrier or around[peak] - floor[peak] > _KEYED_RISE * least:
            lines.append(Line(peak, power))
    return lines


def has_sidebands(average: Power, floor: Power, peak: int, grid: Grid, sweeps: int) -> bool:
    """Whether the line at `peak` has more power close by than further out, alike on both sides.

    Summed over all their bins, the sidebands of speech show far under the floor.
    """
    reaches = {_reach(grid), max(round(_CLOSE_SHARE * _reach(grid)), _FEWEST_AROUND_BINS)}
    return any(
        _falls_to_both_sides(average[bins] / floor[bins], grid, sweeps)
        for reach in reaches
        if reach <= peak < grid.bins - reach
        for bins in [slice(peak - reach, peak + reach + 1)]
    )


def _falls_to_both_sides(levels: Power, grid: Grid, sweeps: int) -> bool:
    reach = len(levels) // 2
    near = round(_SPEECH_SHARE * reach)
    sides = np.array([levels[reach::-1], levels[reach:]])
    beyond = sides[:, near + 1 :].mean(axis=1)
    background = min(beyond.mean(), _MOST_SLOPE * beyond.min())
    lower, upper = sides[:, REACH_BINS + 1 : near + 1] - background
    # Both the sidebands and the background scatter.
    scatter = background * math.sqrt(2 / grid.averages_in(len(lower), sweeps))
    line = (levels[reach - REACH_BINS : reach + REACH_BINS + 1] - background).sum()
    if min(lower.mean(), upper.mean()) < max(
        _SIGMAS * scatter, _LEAST_SIDEBANDS * line / 2 / len(lower)
    ):
        return False
    moment = (upper - lower) @ np.arange(REACH_BINS + 1, near + 1) / near / len(lower)
    return bool(abs(moment) < _CARRIER_SLACK * (lower + upper).mean() + 2 * scatter)


def _reach(grid: Grid) -> int:
    return max(round(_AROUND_HZ / grid.bin_hz), _FEWEST_AROUND_BINS)


def _is_on_skirt(levels: Power, peak: int, beside: np.ndarray) -> bool:
    """Whether the line is the only one on a continuous spectrum that rises toward one side."""
    sides = [levels[beside[beside < peak]], levels[beside[beside > peak]]]
    fainter, louder = sorted(sides, key=lambda side: side.mean())
    close = levels[beside[np.abs(beside - peak) <= 3 * REACH_BINS]]
    has_other_line = (louder > _JUTTING * _median_around(louder)).any()
    is_slope = louder.mean() > _LEAST_SLOPE * fainter.mean()
    return bool(is_slope and levels[peak] > _JUTTING * close.max() and not has_other_line)


def _median_around(levels: Power) -> Power:
    padded = np.pad(levels, 2 * REACH_BINS, "edge")
    return np.asarray(np.median(sliding_window_view(padded, 4 * REACH_BINS + 1), axis=1))


def _stands_alone(lowest: Power, levels: Power, peak: int, beside: np.ndarray, most: float) -> bool:
    """Whether nothing steady is beside the line, but at most one other that is no carrier of it."""
    steady = beside[levels[beside] > _LEAST_LINE]
    if not len(steady):
        return True
    other = int(steady[levels[steady].argmax()])
    opposite = 2 * other - peak
    is_sideband = levels[max(opposite - 1, 0) : max(opposite + 2, 0)].max(initial=0) > _LEAST_LINE
    return np.ptp(steady) <= 2 * REACH_BINS and lowest[other] < most and not is_sideband
