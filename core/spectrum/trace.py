"""A trace with its frequency axis, and the arithmetic that traces share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.itu.emission_classes import TraceKind

from ._curves import sliding_max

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
    return values.take(np.arange(-reach, len(values) + reach), mode="clip")


def sliding_min(values: Power, reach: int) -> Power:
    return -sliding_max(-values, reach)


def quantile(values: Power, share: float) -> float:
    """The nearest of the values themselves, which is far quicker than NumPy's."""
    rank = round(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def center_of_power(power: Power, first: float, last: float) -> float:
    """In bins, counting only those from `first` to `last`."""
    inside = np.arange(max(0, int(first)), min(len(power), int(last) + 2))
    weights = power[inside].clip(min=0)
    return float(inside @ weights / weights.sum()) if weights.any() else (first + last) / 2
