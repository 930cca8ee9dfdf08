"""A batch of sweeps: what a sweeper hands to the measurement."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Sweeps(NamedTuple):
    """One row a sweep, lowest frequency first, in linear power where a full-scale tone is 1."""

    mean: NDArray[np.float32]
    peak: NDArray[np.float32]
    frames: NDArray[np.int64]
    clipped: NDArray[np.int64]
    """I and Q values on a rail, summed over the sweep's frames."""

    @classmethod
    def zeros(cls, rows: int, bins: int) -> Self:
        mean, peak = np.zeros((2, rows, bins), np.float32)
        return cls(mean, peak, np.zeros(rows, np.int64), np.zeros(rows, np.int64))

    def first(self, rows: int) -> "Sweeps":
        return Sweeps(self.mean[:rows], self.peak[:rows], self.frames[:rows], self.clipped[:rows])
