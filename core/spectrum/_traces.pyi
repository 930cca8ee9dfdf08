"""Accumulates sweeps into traces of the whole captured band."""

import numpy as np
from numpy.typing import NDArray

class TraceAccumulator:
    """The stage that accumulates the average and the max hold of all sweeps that reach it."""

    stage: object
    frames: int

    def __init__(self, bins: int) -> None: ...
    def total_so_far(self) -> NDArray[np.float64]:
        """Returns the running sum of the frames' power, as a view that later sweeps update."""

    def average(self) -> NDArray[np.float64]: ...
    def max_hold(self) -> NDArray[np.float64]: ...
    def reset(self) -> None: ...

class MirrorAccumulator(TraceAccumulator):
    """Also measures how each bin varies with the bin mirrored about the center frequency."""

    compared_sweeps: int
    """The number of sweeps that were sampled for the variance and the covariance."""

    def variance(self) -> NDArray[np.float64]:
        """Returns the variance of each bin's power from sweep to sweep."""

    def mirror_covariance(self) -> NDArray[np.float64]: ...
