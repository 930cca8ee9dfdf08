"""A tone-modulated emission is a comb of lines, and the gaps in it are not its edges."""

import numpy as np
from numpy.typing import NDArray

from .trace import Power, neighborhoods

_LINE_REACH_BINS = 3
_LINE_PROMINENCE = 4.0  # 6 dB over both sides
_GRID_SLACK_BINS = 1.5
# Spacings in necessary bandwidths. Past the first, lines could be neighbors' carriers unless they
# mirror each other; past the second, they could be even then.
_PLAIN_SPACING = 0.5
_MIRRORED_SPACING = 0.95
_MIRROR_MISMATCH = 1.4  # 1.5 dB


def bridge_comb(power: Power, smoothed: Power, center: int, bn_bins: float) -> Power:
    """`smoothed`, with the gaps filled between the lines of a comb around `center`."""
    teeth = _comb_through(power, center, bn_bins)
    if len(teeth) < 3:
        return smoothed
    # Any Bessel line, or two in a row, may be near its null.
    around = neighborhoods(smoothed[teeth], 2)
    heights = np.minimum(around[:, :3].max(axis=1), around[:, 2:].max(axis=1))
    between = np.arange(teeth[0], teeth[-1] + 1)
    envelope = smoothed.copy()
    bridge = np.exp(np.interp(between, teeth, np.log(heights)))
    envelope[between] = np.maximum(smoothed[between], bridge)
    return envelope


def _lines(power: Power) -> NDArray[np.intp]:
    around = neighborhoods(power, _LINE_REACH_BINS)
    below, above = around[:, :_LINE_REACH_BINS], around[:, _LINE_REACH_BINS + 1 :]
    is_top = (power > below[:, -1]) & (power >= above[:, 0])
    foot = np.maximum(below.min(axis=1), above.min(axis=1))
    return np.flatnonzero(is_top & (power > _LINE_PROMINENCE * foot))


def _comb_through(power: Power, center: int, bn_bins: float) -> list[int]:
    lines = _lines(power)
    near = lines[np.abs(lines - center) <= _MIRRORED_SPACING * bn_bins]
    if len(near) < 3:
        return []
    # Faint spurs and harmonics must not set the spacing.
    near = near[power[near] >= min(power[near].max() / 1000, np.sort(power[near])[-3])]
    spacing = float(np.median(np.diff(near)))
    middle = int(near[np.abs(near - center).argmin()])
    below, above = _follow(lines, middle, -spacing), _follow(lines, middle, spacing)
    if spacing > _PLAIN_SPACING * bn_bins:
        if not below or not above or spacing > _MIRRORED_SPACING * bn_bins:
            return []
        weaker, stronger = sorted(power[line - 1 : line + 2].sum() for line in (below[0], above[0]))
        if stronger > _MIRROR_MISMATCH * weaker:
            return []
    return [*reversed(below), middle, *above]


def _follow(lines: NDArray[np.intp], start: int, step: float) -> list[int]:
    """The lines that continue the grid from `start`, where one at a time may be missing."""
    found: list[int] = []
    last, steps = start, 1
    while steps <= 2:
        misses = np.abs(lines - (last + steps * step))
        nearest = int(lines[misses.argmin()])
        if misses.min() <= steps * _GRID_SLACK_BINS and (nearest - last) * step > 0:
            last, steps = nearest, 1
            found.append(last)
        else:
            steps += 1
    return found
