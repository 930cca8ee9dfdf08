import numpy as np
from numpy.typing import NDArray

from .sweeps import Sweeps

class Screen:
    computed_frames: int
    kept_sweeps: int
    railed_values: int
    """In the sweeps that were kept."""
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int

    def __init__(self, bins: int, sweeps_per_frame: float, drops_impulses: bool) -> None:
        """`sweeps_per_frame` is how many sweeps start within one frame's length."""

    def judge(self, sweeps: Sweeps, kept: NDArray[np.uint8]) -> None:
        """Mark in `kept` the sweeps that may be measured."""

    def reset(self) -> None:
        """Clear the counts."""
