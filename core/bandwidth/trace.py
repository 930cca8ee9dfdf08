"""A trace as one channel sees it, and how much chance moves its bins."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..itu.emission_classes import TraceKind
from ..spectrum.window import CORRELATED_BINS

Power = NDArray[np.float64]


@dataclass(frozen=True)
class Trace:
    kind: TraceKind
    power: Power
    """The whole capture, lowest frequency first."""
    quiet_power: float
    """The level that a quarter of the capture lies under."""
    median_power: float
    bin_hz: float
    center_bin: float
    """Where the assigned frequency lies."""
    independent_frames: float

    def offset_hz(self, position: float) -> float:
        return (position - self.center_bin) * self.bin_hz

    def position(self, offset_hz: float) -> float:
        return self.center_bin + offset_hz / self.bin_hz

    def scatter(self, bins: float = 1, frame_share: float = 1) -> float:
        """The relative standard deviation of noise-like power, averaged over `bins`."""
        frames = max(self.independent_frames * frame_share, 1)
        if self.kind == "average":
            of_one_bin = frames**-0.5
        else:  # the largest of many exponential variates has a Gumbel distribution
            of_one_bin = min(1, math.pi / math.sqrt(6) / (math.log(frames) + np.euler_gamma))
        return float(of_one_bin / math.sqrt(max(1, bins / CORRELATED_BINS)))


def neighborhoods(values: Power, reach: int) -> Power:
    """For each element a row of those within `reach`, the ends repeated."""
    padded = np.pad(values, reach, mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
