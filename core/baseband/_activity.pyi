from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class ActivityTracker:
    """Measures each channel's activity from the growth of a running sum of spectra."""

    def __init__(self, total: NDArray[np.float64], bands: Iterable[tuple[int, slice]]) -> None:
        """`total` is the running sum.

        Each band is an index into the activity array and its bins.
        """

    def update(self, activity: NDArray[np.float64]) -> None:
        """Write into `activity` how much each band has grown since the last call."""

def least_useful_segment(activities: NDArray[np.float64]) -> int:
    """Return the index of the IQ segment that is least useful to the channels.

    `activities` has one row for each segment, oldest first. The newest segment is returned unless,
    for some channel, it is clearly more active than the least active segment.
    """
