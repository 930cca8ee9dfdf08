"""The fewest centers that cover a set of bands, placed so that DC and mirror images miss them."""

import numpy as np
from numpy.typing import NDArray

_Hertz = NDArray[np.float64]

_EVEN_CANDIDATES = 101
_GAP_CANDIDATES = 100
_ENOUGH_CLEARANCE = 0.05  # of the sample rate, between the DC spike and a licensed band


def choose_centers(bands: _Hertz, sample_rate_hz: float) -> list[float]:
    """The center for each row: a band's middle, its width, and its lowest and highest center."""
    distinct, row_of = np.unique(bands, axis=0, return_inverse=True)
    middles, widths, lowest, highest = distinct.T
    edges = np.sort(middles - widths / 2), np.sort(middles + widths / 2)
    centers = np.full(len(distinct), np.nan)
    for floor in _lowest_centers(lowest, highest):
        is_left = np.isnan(centers)
        ceiling = highest[is_left].min()
        near = np.flatnonzero(is_left & (lowest <= ceiling))
        center = _best_center(distinct[near], floor, ceiling, edges, sample_rate_hz)
        centers[near[lowest[near] <= center]] = center
    chosen: list[float] = centers[row_of.ravel()].tolist()
    return chosen


def _lowest_centers(lowest: _Hertz, highest: _Hertz) -> list[float]:
    """Covering from the top down takes the fewest centers, and puts each as low as it can be."""
    floors: list[float] = []
    for low, high in sorted(zip(lowest.tolist(), highest.tolist(), strict=True), reverse=True):
        if not floors or high < floors[-1]:
            floors.append(low)
    return floors[::-1]


def _best_center(
    bands: _Hertz, floor: float, ceiling: float, edges: tuple[_Hertz, _Hertz], rate_hz: float
) -> float:
    middles, widths, lowest, _ = bands.T
    centers = _candidates(middles, widths, floor, ceiling)[:, None]
    is_covered = lowest <= centers
    clearances = np.where(is_covered, np.abs(centers - middles) - widths / 2, np.inf)
    # Any license may throw an image, whichever tuning it is measured in.
    opposite = 2 * centers - middles
    images = np.searchsorted(edges[0], opposite + widths)
    images -= np.searchsorted(edges[1], opposite - widths, "right")
    enough_hz = max(_ENOUGH_CLEARANCE * rate_hz, widths.max())
    faults_worst_first = [
        (clearances <= 0).sum(axis=1),
        (clearances < widths / 2).any(axis=1),
        (is_covered & (images > 0)).sum(axis=1) / is_covered.sum(axis=1),
        -clearances.min(axis=1).clip(max=enough_hz),
        np.abs(centers[:, 0] - (floor + ceiling) / 2),
    ]
    return float(centers[np.lexsort(faults_worst_first[::-1])[0], 0])


def _candidates(middles: _Hertz, widths: _Hertz, floor: float, ceiling: float) -> _Hertz:
    """An even grid, and the middles of the widest gaps, which the grid may miss."""
    order = (middles - widths / 2).argsort()
    starts = np.maximum.accumulate((middles + widths / 2)[order])[:-1].clip(floor, ceiling)
    stops = (middles - widths / 2)[order][1:].clip(floor, ceiling)
    gaps = ((starts + stops) / 2)[(starts - stops).argsort()[:_GAP_CANDIDATES]]
    return np.unique(np.concatenate([np.linspace(floor, ceiling, _EVEN_CANDIDATES), gaps]).round())
