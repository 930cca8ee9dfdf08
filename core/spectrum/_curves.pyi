import numpy as np
from numpy.typing import NDArray

def smoothed(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """The mean of the values within `reach` of each, the ends repeated."""

def sliding_max(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]: ...
def spread_out(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The most of the values near each, weighted by their distance. None may be negative."""

def window_sums(values: NDArray[np.float64], bins: float) -> NDArray[np.float64]:
    """Over a window of that many bins around each, with part bins counted in part."""

def narrow_peaks(
    power: NDArray[np.float64],
    uncertainty: NDArray[np.float64],
    least_prominence: float,
    sigmas: float,
    broadest: float,
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """The fields of `Lines`. A foot lies two or three bins away."""

def runs_of(mask: NDArray[np.bool_]) -> list[slice]: ...
def outward_means(values: NDArray[np.float64], middle: int, bins: int) -> NDArray[np.float64]:
    """Of blocks of `bins`: a row below `middle` and a row from it on, NaN past the ends."""

def is_hollow(
    values: NDArray[np.float64], middle: int, reach: int, floor: float, slack: float
) -> bool:
    """Under `floor` around `middle`, and never falling by more than `slack` out to `reach`."""
