"""A trace with its frequency axis, and the arithmetic that traces share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..itu.emission_classes import TraceKind

Power = NDArray[np.float64]


@dataclass(frozen=True)
class Trace:
    kind: TraceKind
    power: Power
    """Lowest frequency first."""
    bin_hz: float
    center_bin: float
    """Where the middle of the licensed band lies."""

    def offset_hz(self, position: float) -> float:
        return (position - self.center_bin) * self.bin_hz

    def position(self, offset_hz: float) -> float:
        return self.center_bin + offset_hz / self.bin_hz


def padded(values: Power, reach: int) -> Power:
    return np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])


def neighborhoods(values: Power, reach: int) -> Power:
    """For each element a row of those within `reach`, the ends repeated."""
    return np.lib.stride_tricks.sliding_window_view(padded(values, reach), 2 * reach + 1)


def smoothed(values: Power, reach: int) -> Power:
    return np.convolve(padded(values, reach), np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")


def center_of_power(power: Power, first: float, last: float) -> float:
    """In bins, counting only those from `first` to `last`."""
    inside = np.arange(max(0, int(first)), min(len(power), int(last) + 2))
    weights = power[inside].clip(min=0)
    return float(inside @ weights / weights.sum()) if weights.any() else (first + last) / 2


def runs_of(mask: NDArray[np.bool_]) -> list[slice]:
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(*pair) for pair in zip(changes[::2], changes[1::2], strict=True)]
