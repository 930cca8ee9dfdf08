"""The bins of the sweeps that are watched, and how their noise scatters."""

import math
from dataclasses import dataclass

import numpy as np

from bandwarden.core.spectrum.trace import Power


@dataclass(frozen=True)
class Grid:
    """Evenly spaced bins. A position is a fractional bin index."""

    first_hz: float
    bin_hz: float
    bins: int
    rbw_hz: float
    unit: str
    averages: float
    """The independent averages of noise in one bin of one sweep."""
    correlated_bins: float
    """Averaging this many adjacent bins of noise is equivalent to one independent bin."""
    is_iq: bool
    """Whether the sweeps cover all the time. An analyzer's are samples of it."""
    dc_hz: tuple[float, ...] = ()

    @property
    def frequencies_hz(self) -> Power:
        return self.first_hz + self.bin_hz * np.arange(self.bins, dtype=float)

    def hz(self, position: float) -> float:
        return float(self.first_hz + position * self.bin_hz)

    def position(self, hz: float) -> float:
        return (hz - self.first_hz) / self.bin_hz

    def averages_in(self, bins: float, sweeps: float = 1) -> float:
        return self.averages * sweeps * max(1, bins / self.correlated_bins)


def noise_quantile(averages: float, sigmas: float) -> float:
    """Return the level, relative to its mean, at which noise is as rare as a normal `sigmas`.

    The mean of exponential variates is gamma distributed, and its cube root is nearly normal.
    """
    return (1 - 1 / (9 * averages) + sigmas / (3 * math.sqrt(averages))) ** 3


def cell_means(power: Power, level: int) -> Power:
    """Return the means of each 2^`level` bins. Bins left over at the end are left out."""
    if not level:
        return power
    return np.asarray(power[: len(power) >> level << level].reshape(-1, 1 << level).mean(axis=1))
