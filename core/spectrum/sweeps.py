"""The batch of sweeps that a `Sweeper` passes to the measurement."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .aligned import aligned_zeros


class Sweeps(NamedTuple):
    """A batch with one row per sweep, lowest frequency first.

    `mean` and `peak` are taken over a sweep's frames, in linear power where a full-scale tone is 1.
    """

    mean: NDArray[np.float32]
    peak: NDArray[np.float32]
    frames: NDArray[np.int64]
    clipped: NDArray[np.int64]
    """The number of clipped I and Q values, summed over each sweep's frames."""

    @classmethod
    def zeros(cls, rows: int, bins: int, of_single_frames: bool = False) -> Self:
        """Allocates a batch. A single frame's peak equals its mean, so those share one array."""
        mean = aligned_zeros(np.float32, rows, bins)
        peak = mean if of_single_frames else aligned_zeros(np.float32, rows, bins)
        return cls(mean, peak, np.zeros(rows, np.int64), np.zeros(rows, np.int64))

    def first(self, rows: int) -> "Sweeps":
        if rows == len(self.frames):
            return self
        return Sweeps(self.mean[:rows], self.peak[:rows], self.frames[:rows], self.clipped[:rows])
