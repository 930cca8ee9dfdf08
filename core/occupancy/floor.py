"""Estimates the noise floor of a whole band, which may be crowded and need not be flat.

An opening (a sliding minimum, then a sliding maximum) removes every emission narrower than its
window, and keeps the passband's droop. A second, far wider one finds the emissions that remain.
"""

import math

import numpy as np

from bandwarden.core.spectrum._curves import runs_of, sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power, sliding_min

from .grid import Grid, cell_means

_CELL_AVERAGES = 100  # so that a cell scatters by 10%
_FEWEST_CELLS, _FINE_CELLS, _MOST_CELLS = 64, 1024, 2**16
_NARROW_SHARE, _WIDE_SHARE = 1 / 8, 0.7  # of the span
_NARROW_HZ, _WIDE_HZ = 1e6, 120e6  # less than a hop of an SDR, and more than any emission
_FEWEST_WINDOW_CELLS = 9
_PLATEAU, _FOOT = 3.5, 1.3  # A passband's ripple stays under the first, relative to the wide floor.
# An analyzer has no passband, so a level this far over the ends of its span is an emission.
_FILLED_SHARE, _OVER_ENDS = 0.9, 100.0
_QUIET_SIGMAS = 5  # from the lowest cell of a window up to the highest that is noise
# A plateau that is centered on the tuning and this wide, with an emission on it, is the noise
# behind a channel filter.
_FILTER_SHARE, _FILTER_OFFSET, _OVER_FILTER, _STOP_BAND = 0.4, 0.04, 10.0, 30.0
_LEAST_POWER, _DEEPEST = 1e-30, 1e-11  # The second is of the peak: what lies under it is rounding.


def find_floor(average: Power, grid: Grid, sweeps: float) -> Power:
    """Return the floor in each bin of an average of that many sweeps."""
    level = _cell_level(grid, sweeps)
    least = max(_LEAST_POWER, _DEEPEST * float(average.max()))
    cells = np.maximum(cell_means(average, level), least)
    cell_hz, count = grid.bin_hz * 2**level, len(cells)
    narrow = max(min(_NARROW_SHARE * count, _NARROW_HZ / cell_hz), _FEWEST_WINDOW_CELLS)
    floor = _opened(cells, narrow)
    wide = _opened(cells, max(min(_WIDE_SHARE * count, _WIDE_HZ / cell_hz), narrow))
    if not (grid.is_iq or grid.dc_hz) and count * cell_hz < _WIDE_HZ:
        ends = _opened(cells, _FILLED_SHARE * count)
        wide = ends if np.median(wide / ends) > _OVER_ENDS else wide
    if grid.is_iq and (filtered := _filtered_noise(cells)) is not None:
        wide, floor = filtered, np.maximum(floor, filtered)
    for run in runs_of(floor > _FOOT * wide):
        if (floor[run] > _PLATEAU * wide[run]).any():
            floor[run] = wide[run]
    # The lowest cells are low by chance, so take the mean of all that are near them.
    scatter = 1 / math.sqrt(grid.averages_in(2**level, sweeps))
    ratios, reach = cells / floor, round(narrow / 2)
    is_quiet = (ratios < math.exp(_QUIET_SIGMAS * scatter)).astype(float)
    share = smoothed(is_quiet, reach)
    floor *= np.maximum(smoothed(ratios * is_quiet, reach) / share.clip(min=1e-9), 1)
    middles = (np.arange(count) + 0.5) * 2**level - 0.5
    return np.asarray(np.interp(np.arange(grid.bins), middles, floor))


def _cell_level(grid: Grid, sweeps: float) -> int:
    level = max(0, (grid.bins // (_FINE_CELLS if grid.is_iq else _MOST_CELLS)).bit_length() - 1)
    while grid.averages_in(2**level, sweeps) < _CELL_AVERAGES:
        if grid.bins >> (level + 1) < _FEWEST_CELLS:
            break
        level += 1
    return level


def _opened(cells: Power, window: float) -> Power:
    """Only whole windows count, so that an emission at an end of the band is removed too."""
    reach = min(int(window / 2), (len(cells) - 1) // 2)
    lowest = sliding_min(cells, reach)
    lowest[:reach] = lowest[len(cells) - reach :] = 0
    return sliding_max(lowest, reach)


def _filtered_noise(cells: Power) -> Power | None:
    """Return the noise behind a channel filter, if the spectrum shows one."""
    count, opened = len(cells), _opened(cells, _FILTER_SHARE * len(cells))
    top = opened.max()
    plateau = np.flatnonzero(opened > top / _OVER_FILTER)
    is_centered = abs((plateau[0] + plateau[-1] + 1) / 2 / count - 0.5) < _FILTER_OFFSET
    has_stop_band = max(opened[0], opened[-1]) < top / _STOP_BAND
    has_emission = smoothed(cells, count // 64).max() > _OVER_FILTER * top
    is_flat = np.mean(opened[plateau] > top / 3) > 0.85
    if is_centered and has_stop_band and has_emission and is_flat:
        return np.asarray(np.maximum(opened, top / _OVER_FILTER))
    return None
