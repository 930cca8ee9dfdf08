import numpy as np
from numpy.typing import NDArray

class TraceAccumulator:
    stage: object
    frames: int

    def __init__(self, bins: int) -> None: ...
    def total_so_far(self) -> NDArray[np.float64]:
        """Not a copy: it goes on growing."""

    def average(self) -> NDArray[np.float64]: ...
    def max_hold(self) -> NDArray[np.float64]: ...
    def reset(self) -> None: ...

class MirrorAccumulator(TraceAccumulator):
    """Also learns how each bin varies with the one as far on the other side of the center."""

    compared_sweeps: int
    """The sample of the sweeps that it has learned from."""

    def variance(self) -> NDArray[np.float64]:
        """Of each bin's power, from sweep to sweep."""

    def mirror_covariance(self) -> NDArray[np.float64]: ...
