"""Joins sidelobes and sidebands to their emission, and leaves the stations beside it apart.

A sidelobe is narrower than its emission, follows the lobe inside it after only a narrow null, and
has its like on the other side. Stations on a raster may have the last, but leave room between them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from .grid import Grid
from .grouping import SIDELOBE, Group
from .lines import REACH_BINS
from .lobes import Lobe
from .views import Views

_WIDEST = 0.8  # of the emission; keying gives 0.4 to 0.55
# A sidelobe of keying lies under a quarter of its mean level for about half of its width.
_NULL_DEPTH, _WIDEST_NULL = 0.25, 0.6
# A train of this many sidelobes goes on past a station, or past one that is too faint to show.
_TRAIN, _WIDEST_TRAIN_NULL = 6, 1.6
_MISMATCH = 2.0  # between the powers on the two sides
_LINE_RBW, _FURTHEST_SIDEBAND_HZ = 3.0, 20e3
_SIDEBAND = 0.5  # the most power of a tone's line, relative to the carrier
_MOST_PASSED = 2  # groups in a row that are no sidelobes, such as spurs


def join_sidelobes(
    groups: Sequence[Group], views: Views, is_apart: Callable[[Group], bool] = lambda _: False
) -> list[Group]:
    """Follow the sidelobes outward from each group, the strongest first. Keeps the order."""
    lobes = sorted((lobe for each in groups for lobe in each.lobes), key=lambda e: e.middle)
    left = {at: Group(each.lobes, each.is_pulsed) for at, each in enumerate(groups)}
    for at in sorted(left, key=lambda at: -groups[at].power):
        for way in (-1, 1) if at in left else ():
            host, other, passed = left[at], at + way, 0
            while passed <= _MOST_PASSED and other in left:
                if (group := left[other]).main.power > _SIDEBAND * host.main.power:
                    break
                passed += 1
                if _is_sidelobe(group, groups[other - way], host, lobes, views):
                    if is_apart(group):
                        break
                    host.absorb(left.pop(other))
                    passed = 0
                other += way
    return list(left.values())


def is_narrower(lobe: Lobe, host: Group, grid: Grid) -> bool:
    """Whether the lobe is as much narrower than the host as its sidelobes are."""
    least = (lobe.width - grid.rbw_hz / grid.bin_hz) / _WIDEST
    return host.body[1] > least or width_without_carrier(host.main) > least


def width_without_carrier(lobe: Lobe) -> float:
    """Return the width that the lobe would have if its peak were cut off."""
    view, cells = lobe.view, lobe.view.cells_of(lobe.bins)
    signal = (view.power[cells] - view.floor[cells]).clip(min=0)
    top, reach = int(signal.argmax()), -(-REACH_BINS // view.cell_bins)
    if not reach < top < len(signal) - reach - 1:
        return lobe.width
    signal[top - reach : top + reach + 1] = signal[[top - reach - 1, top + reach + 1]].mean()
    if not signal.any():
        return lobe.width
    variance = float(np.cov(np.arange(len(signal)), aweights=signal, ddof=0))
    return math.sqrt(12 * variance) * view.cell_bins


def _is_sidelobe(
    group: Group, previous: Group, host: Group, lobes: Sequence[Lobe], views: Views
) -> bool:
    """`previous` is the next group toward the host."""
    lobe, main, grid = group.main, host.main, views.grid
    (axis, body), rbw = host.body, grid.rbw_hz / grid.bin_hz
    is_train = sum(abs(each.middle - axis) > body for each in host.lobes) >= _TRAIN
    inner = min((previous if is_train else host).lobes, key=lambda e: abs(e.middle - lobe.middle))
    if grid.is_iq and max(lobe.width, main.width) < _LINE_RBW * rbw:
        is_near = abs(lobe.middle - inner.middle) * grid.bin_hz < _FURTHEST_SIDEBAND_HZ
        return is_near and _has_like(lobe, main, main.middle, rbw, lobes, views)
    if lobe.power > SIDELOBE * main.power or not is_narrower(lobe, host, grid):
        return False
    low, high = sorted((inner.middle, lobe.middle))
    between = [each for each in group.lobes if low < each.middle < high]
    chain = sorted([inner, *between, lobe], key=lambda each: abs(each.middle - inner.middle))
    width = max(each.width for each in chain if each.power <= SIDELOBE * main.power)
    widest_null = (_WIDEST_TRAIN_NULL if is_train else _WIDEST_NULL) * width + rbw
    return all(_adjoins(*pair, widest_null) for pair in pairwise(chain)) and _has_like(
        lobe, main, axis, max(lobe.width / 3, rbw), lobes, views
    )


def _adjoins(inner: Lobe, outer: Lobe, widest: float) -> bool:
    """Whether the null between two lobes has fewer bins than `widest`."""
    if max(outer.bins.start - inner.bins.stop, inner.bins.start - outer.bins.stop) > widest:
        return False
    view = outer.view
    cells = view.cells_of(slice(*sorted([round(inner.top), round(outer.top)])))
    signal = (view.levels[cells] - 1) * view.floor[cells]
    is_null = signal < _NULL_DEPTH * outer.power / outer.width
    return bool(np.count_nonzero(is_null) * view.cell_bins < widest)


def _has_like(
    lobe: Lobe, main: Lobe, axis: float, slack: float, lobes: Sequence[Lobe], views: Views
) -> bool:
    opposite = 2 * axis - lobe.middle
    first, stop = (
        bisect_left(lobes, opposite + way * slack, key=lambda each: each.middle) for way in (-1, 1)
    )
    powers = [each.power for each in lobes[first:stop] if each is not lobe]
    # The other side may have no valley, and so no lobe of its own.
    view, half = main.view, (lobe.bins.stop - lobe.bins.start) / 2
    bins = slice(max(round(opposite - half), 0), max(round(opposite + half), 0))
    if not view.bins.start <= opposite < view.bins.stop:
        view = views.whole(view)
    cells, lift = view.cells_of(bins), view.summed_s / main.view.summed_s
    powers.append(float((view.power[cells] - view.floor[cells]).sum()) * view.cell_bins * lift)
    return any(1 / _MISMATCH < power / lobe.power < _MISMATCH for power in powers)
