"""A trace with its frequency axis, and small helpers for arrays of bins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.itu.emission_classes import TraceKind

from ._curves import sliding_max, weighted_position

Power = NDArray[np.float64]


@dataclass(frozen=True)
class Trace:
    """An average or max hold trace of one channel. A position is a fractional bin index."""

    kind: TraceKind
    power: Power
    """The linear power in each bin, lowest frequency first."""
    bin_hz: float
    center_bin: float
    """The position of the center of the licensed band."""

    def offset_hz(self, position: float) -> float:
        return (position - self.center_bin) * self.bin_hz

    def position(self, offset_hz: float) -> float:
        return self.center_bin + offset_hz / self.bin_hz


def padded(values: Power, reach: int) -> Power:
    """Returns the values with the first and the last repeated `reach` more times."""
    return values.take(np.arange(-reach, len(values) + reach), mode="clip")


def sliding_min(values: Power, reach: int) -> Power:
    """Returns the minimum of the values within `reach` bins of each bin."""
    return -sliding_max(-values, reach)


def quantile(values: Power, share: float) -> float:
    """Returns the value of the nearest rank, which is much faster than `np.quantile`."""
    rank = round(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def center_of_power(power: Power, first: float, last: float) -> float:
    """Returns the power-weighted mean position of the bins from `first` to `last`."""
    center = weighted_position(power, int(first), int(last) + 2)
    return (first + last) / 2 if center is None else center
