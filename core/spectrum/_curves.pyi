"""Compiled loops over a trace, for which NumPy's overhead per call would dominate the time."""

import numpy as np
from numpy.typing import NDArray

def smoothed(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """Returns the mean within `reach` bins of each bin. The end values pad the array."""

def sliding_max(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """Returns the maximum within `reach` bins of each bin."""

def weighted_dilation(
    values: NDArray[np.float64], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Returns, for each bin, the maximum of the nearby values times `weights[distance]`.

    No value or weight may be negative.
    """

def window_sums(values: NDArray[np.float64], bins: float) -> NDArray[np.float64]:
    """Returns the sum over a window `bins` wide around each bin, counting partial bins in part."""

def narrow_peaks(
    power: NDArray[np.float64],
    uncertainty: NDArray[np.float64],
    least_prominence: float,
    sigmas: float,
    broadest: float,
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """Finds spectral lines and returns their bins, powers and prominences, as in `Lines`.

    Power and prominence are relative to the line's base level, two or three bins from its peak.
    """

def runs_of(mask: NDArray[np.bool_]) -> list[slice]:
    """Returns a slice for each run of consecutive true values."""

def outward_means(values: NDArray[np.float64], middle: int, bins: int) -> NDArray[np.float64]:
    """Returns the means of blocks of `bins` values, going outward from `middle`.

    Row 0 holds the blocks below `middle`, and row 1 those from `middle` up. A block that extends
    past an end is NaN.
    """

def has_no_peak(
    values: NDArray[np.float64], middle: int, reach: int, floor: float, slack: float
) -> bool:
    """Returns whether the smoothed trace is low at `middle` and has no peak within `reach`.

    The trace must not exceed `floor` within a quarter of `reach`. Once it has risen above `floor`,
    it must not fall again by more than the factor `slack`.
    """

def weighted_position(values: NDArray[np.float64], first: int, stop: int) -> float | None:
    """Returns the mean index in this range, weighted by the positive values, if there are any."""

def asymmetry(values: NDArray[np.float64], axis: float, reach: int) -> float:
    """Returns the difference between the two sides within `reach` of `axis`, over their sum.

    Values are interpolated, negative ones count as 0, and the last one continues past each end.
    """

def sharpened(values: NDArray[np.float64], variance: float) -> NDArray[np.float64]:
    """Returns the values with a blur of that variance, in bins², undone to the first order."""

def with_tails(
    values: NDArray[np.float64],
    inner: float,
    inner_decay: float,
    outer: float,
    outer_decay: float,
    added: int,
) -> NDArray[np.float64]:
    """Subtracts an exponential that falls inward, and appends `added` bins of one that falls out.

    `inner` and `outer` are their levels at the last value. Each falls to 1/e in its decay of bins.
    """
