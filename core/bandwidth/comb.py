"""A tone-modulated emission is a comb of lines, and the gaps in it are not its edges."""

import numpy as np
from numpy.typing import NDArray

from .lines import Lines
from .trace import Power, neighborhoods
from .view import View

_GRID_SLACK_BINS = 1.5
# Spacings in necessary bandwidths. Past the first, lines could be neighbors' carriers unless they
# mirror each other; past the second, they could be even then.
_PLAIN_SPACING = 0.5
_MIRRORED_SPACING = 0.95
_MIRROR_MISMATCH = 1.4  # 1.5 dB


def find_teeth(view: View, lines: Lines) -> list[int]:
    """The bins of a comb through the licensed band, if there is one."""
    is_near = np.abs(lines.bins - view.center) <= _MIRRORED_SPACING * view.bn_bins
    near, powers = lines.bins[is_near], lines.powers[is_near]
    if len(near) < 3:
        return []
    # Faint spurs and harmonics must not set the spacing.
    near = near[powers >= min(powers.max() / 1000, np.sort(powers)[-3])]
    spacing = float(np.quantile(np.diff(near), 0.5, method="lower"))
    middle = int(near[np.abs(near - view.center).argmin()])
    below, above = _follow(lines.bins, middle, -spacing), _follow(lines.bins, middle, spacing)
    if spacing > _PLAIN_SPACING * view.bn_bins:
        if not below or not above or spacing > _MIRRORED_SPACING * view.bn_bins:
            return []
        weaker, stronger = sorted(lines.powers[np.isin(lines.bins, [below[0], above[0]])])
        if stronger > _MIRROR_MISMATCH * weaker:
            return []
    teeth = [*reversed(below), middle, *above]
    return teeth if len(teeth) >= 3 else []


def bridge_comb(levels: Power, teeth: list[int]) -> Power:
    """`levels`, with the gaps between the teeth filled."""
    if not teeth:
        return levels
    # Any Bessel line, or two in a row, may be near its null.
    around = neighborhoods(levels[teeth], 2)
    heights = np.minimum(around[:, :3].max(axis=1), around[:, 2:].max(axis=1))
    between = np.arange(teeth[0], teeth[-1] + 1)
    envelope = levels.copy()
    bridge = np.exp(np.interp(between, teeth, np.log(heights.clip(min=1e-300))))
    envelope[between] = np.maximum(levels[between], bridge)
    return envelope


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
