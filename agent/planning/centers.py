"""Chooses the fewest center frequencies that cover a set of bands.

Each center is placed so that, where possible, the DC spike and mirror images miss the bands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Hertz = NDArray[np.float64]

_EVEN_CANDIDATES = 101
_GAP_CANDIDATES = 100
_ENOUGH_CLEARANCE = 0.05  # from the DC spike to a licensed band, as a share of the sample rate


class AlsoCovered(NamedTuple):
    """Ranges that the centers must cover too, though DC and mirror images may fall on them."""

    bounds_hz: _Hertz
    """A row for each range, with the lowest and the highest center that covers it."""
    dc_cost: Callable[[_Hertz], _Hertz]
    """Ranks the centers that suit the bands equally well."""


_NOTHING_ELSE = AlsoCovered(np.empty((0, 2)), np.zeros_like)


def choose_centers(
    bands: _Hertz, sample_rate_hz: float, also: AlsoCovered = _NOTHING_ELSE
) -> list[float]:
    """Return the center frequency for each row of `bands`, and then for each range of `also`.

    A row holds a band's middle, its width, and the lowest and highest centers that cover it, all in
    Hz.
    """
    distinct, row_of = np.unique(bands, axis=0, return_inverse=True)
    middles, widths = distinct.T[:2]
    lowest, highest = np.concatenate([distinct[:, 2:], also.bounds_hz]).T
    edges = np.sort(middles - widths / 2), np.sort(middles + widths / 2)
    centers = np.full(len(lowest), np.nan)
    for min_center_hz in _lowest_centers(lowest, highest):
        is_unassigned = np.isnan(centers)
        max_center_hz = highest[is_unassigned].min()
        coverable = np.flatnonzero(is_unassigned & (lowest <= max_center_hz))
        rows = distinct[coverable[coverable < len(distinct)]]
        center = _best_center(
            rows, min_center_hz, max_center_hz, edges, sample_rate_hz, also.dc_cost
        )
        centers[coverable[lowest[coverable] <= center]] = center
    chosen: list[float] = np.append(centers[row_of.ravel()], centers[len(distinct) :]).tolist()
    return chosen


def _lowest_centers(lowest: _Hertz, highest: _Hertz) -> list[float]:
    """Return the lower bound of each center, in rising order.

    Covering the bands greedily from the top down needs the fewest centers, and puts each as low as
    it can be.
    """
    min_centers_hz: list[float] = []
    for low, high in sorted(zip(lowest.tolist(), highest.tolist(), strict=True), reverse=True):
        if not min_centers_hz or high < min_centers_hz[-1]:
            min_centers_hz.append(low)
    return min_centers_hz[::-1]


def _best_center(
    bands: _Hertz,
    min_center_hz: float,
    max_center_hz: float,
    edges: tuple[_Hertz, _Hertz],
    rate_hz: float,
    dc_cost: Callable[[_Hertz], _Hertz],
) -> float:
    """Return the center within the bounds that best keeps DC and mirror images off the bands."""
    middles, widths, lowest, _ = bands.T
    centers = _candidates(middles, widths, min_center_hz, max_center_hz)[:, None]
    is_covered = lowest <= centers
    clearances = np.where(is_covered, np.abs(centers - middles) - widths / 2, np.inf)
    # Any license can cause a mirror image, even one that is measured at another tuning.
    opposite = 2 * centers - middles
    images = np.searchsorted(edges[0], opposite + widths)
    images -= np.searchsorted(edges[1], opposite - widths, "right")
    enough_hz = max(_ENOUGH_CLEARANCE * rate_hz, widths.max(initial=0))
    penalties_worst_first = [
        (clearances <= 0).sum(axis=1),
        (clearances < widths / 2).any(axis=1),
        (is_covered & (images > 0)).sum(axis=1) / is_covered.sum(axis=1).clip(min=1),
        -clearances.min(axis=1, initial=enough_hz),
        dc_cost(centers[:, 0]),
        np.abs(centers[:, 0] - (min_center_hz + max_center_hz) / 2),
    ]
    return float(centers[np.lexsort(penalties_worst_first[::-1])[0], 0])


def _candidates(
    middles: _Hertz, widths: _Hertz, min_center_hz: float, max_center_hz: float
) -> _Hertz:
    """Return the centers to try: an even grid, and the middles of the widest gaps between bands.

    The grid alone could miss those gaps.
    """
    order = (middles - widths / 2).argsort()
    starts = np.maximum.accumulate((middles + widths / 2)[order])[:-1].clip(
        min_center_hz, max_center_hz
    )
    stops = (middles - widths / 2)[order][1:].clip(min_center_hz, max_center_hz)
    gaps = ((starts + stops) / 2)[(starts - stops).argsort()[:_GAP_CANDIDATES]]
    return np.unique(
        np.concatenate([np.linspace(min_center_hz, max_center_hz, _EVEN_CANDIDATES), gaps]).round()
    )
