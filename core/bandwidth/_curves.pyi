import numpy as np
from numpy.typing import NDArray

def smoothed(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """The mean of the values within `reach` of each, the ends repeated."""

def sliding_max(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]: ...
def runs_of(mask: NDArray[np.bool_]) -> list[slice]: ...
def outward_means(values: NDArray[np.float64], middle: int, bins: int) -> NDArray[np.float64]:
    """Of blocks of `bins`: a row below `middle` and a row from it on, NaN past the ends."""

def is_hollow(
    values: NDArray[np.float64], middle: int, reach: int, floor: float, slack: float
) -> bool:
    """Under `floor` around `middle`, and never falling by more than `slack` out to `reach`."""

def amplitude_rises(
    total: NDArray[np.float64], earlier: NDArray[np.float64], bands: NDArray[np.intp]
) -> NDArray[np.float64]:
    """For each band's first and stop bin, the summed root of its rise. `earlier` catches up."""
