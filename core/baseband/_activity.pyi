from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

class Listener:
    def __init__(self, total: NDArray[np.float64], bands: Iterable[tuple[int, slice]]) -> None:
        """`total` is a running sum of spectra. Each band has a place in the activity, and bins."""

    def note(self, activity: NDArray[np.float64]) -> None:
        """Write how much each band has grown since the last call."""

def least_missed(activities: NDArray[np.float64]) -> int:
    """Of a row for each stretch. It is the last, the newest, unless that is news to a channel."""
