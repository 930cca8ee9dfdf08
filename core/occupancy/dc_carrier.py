"""Gives a station back its carrier, where that lies on the center and was blanked as a DC spike."""

import math
from typing import NamedTuple

import numpy as np

from bandwarden.core.spectrum.trace import Power

from .detector import Detector

_LEAST_VARIANCE = 0.05  # of the squared power; a receiver's DC offset is steady


class DcCarrier(NamedTuple):
    """Powers are sums over the bins."""

    bins: np.ndarray
    shares: Power
    mean: float
    while_on: float

    def in_cells(self, cells: slice, cell_bins: int, lift: float) -> Power:
        """Return the power of each cell in a view that has 1/`lift` of the time."""
        shares = np.bincount(self.bins // cell_bins, self.shares, cells.stop)[cells]
        return np.asarray(shares * min(self.mean * lift, self.while_on) / cell_bins)


def dc_carrier(detector: Detector, most_spur: float) -> DcCarrier | None:
    """Return what was blanked, if it varies and is stronger than the receiver's products."""
    grid, tiles = detector.grid, detector.tiles
    for (first, stop), moments in zip(detector.blanks, tiles.blanked_moments(), strict=True):
        mean, square = (moments / tiles.listened_s).tolist()
        if (
            mean * grid.bin_hz / grid.rbw_hz > most_spur
            and square > (1 + _LEAST_VARIANCE) * mean**2
        ):
            bins = np.arange(first, stop)
            # The window's main lobe is nearly Gaussian.
            shape = np.exp(-math.pi * ((bins - bins.mean()) * grid.bin_hz / grid.rbw_hz) ** 2)
            return DcCarrier(bins, shape / shape.sum(), mean, square / mean)
    return None
