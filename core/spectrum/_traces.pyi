import numpy as np
from numpy.typing import NDArray

from .sweeps import Sweeps

class TraceAccumulator:
    sweeps: int
    frames: int
    """Frames in the traces; `computed_frames` also counts those left out."""
    computed_frames: int
    clipped_sweeps: int
    invalid_sweeps: int

    def __init__(self, bins: int) -> None: ...
    def add(self, sweeps: Sweeps, kept: NDArray[np.uint8]) -> None:
        """Leave out sweeps that are clipped or not finite, and mark the others in `kept`."""

    def average(self) -> NDArray[np.float64]: ...
    def max_hold(self) -> NDArray[np.float64]: ...
    def reset(self) -> None: ...
