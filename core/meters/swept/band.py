"""Watches a band in the sweeps of an analyzer or a log."""

from collections.abc import Sequence

import numpy as np

from bandwarden.core.occupancy.band import Band, Range
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.watcher import scan_of_average

from .grid import Levels
from .instrument import Setup


class SweptBandMeter:
    """Takes one sweep at a time, in bounded memory, and returns a scan on request."""

    def __init__(self, setup: Setup, band: Band, hops: Sequence[Range] = ()) -> None:
        """`hops` are the tunings of an SDR that made the sweeps, with a DC spike amid each."""
        self._setup, self._band = setup, band
        self._total, self._listened_s, self._times_s = np.zeros(setup.points), 0.0, (0.0, 0.0)

    def add(self, levels: Levels, time_s: float, duration_s: float) -> None:
        """Add one sweep in dB, which began at `time_s` and stands for `duration_s` (over 0)."""
        self._times_s = self._times_s[0] if self._listened_s else time_s, time_s + duration_s
        self._total += duration_s * 10 ** (np.nan_to_num(levels, nan=-300) / 10)
        self._listened_s += duration_s

    def take(self) -> BandScan:
        """Return the scan of the sweeps since the last call."""
        setup, listened_s = self._setup, self._listened_s
        average = self._total / (listened_s or 1)
        self._total, self._listened_s = np.zeros(setup.points), 0.0
        return scan_of_average(
            [self._band],
            (setup.first_hz, setup.last_hz),
            np.linspace(setup.first_hz, setup.last_hz, setup.points),
            average,
            setup.unit,
            setup.resolution_hz,
            self._times_s,
            listened_s,
        )[self._band]
