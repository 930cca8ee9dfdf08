"""A band's levels over time, in a bounded number of rows and columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.trace import Power

from .band import Band, Range

MOST_ROWS = 256
Rows = NDArray[np.float32]


@dataclass(frozen=True)
class Waterfall:
    """Levels in dB, which are NaN where nothing was listened to.

    A column has the highest level of its frequencies, so that a narrow emitter stays visible.
    """

    band: Band
    times_s: Power
    """The start of each row, in rising order. Rows need not be evenly spaced."""
    levels: Rows
    total: Power
    floor_total: Power
    listened_s: Power
    """For each column: its power and its floor summed over time, and that time."""

    @property
    def frequencies_hz(self) -> Power:
        return column_borders_hz(self.band)[:-1] + _column_hz(self.band) / 2

    @property
    def average(self) -> Power:
        return self._mean_level(self.total)

    @property
    def floor(self) -> Power:
        return self._mean_level(self.floor_total)

    @property
    def highest(self) -> Power:
        """The highest row in each column."""
        return np.asarray(np.fmax.reduce(self.levels, axis=0, initial=np.nan), float)

    def merged(self, other: Self) -> Self:
        times_s = np.concatenate([self.times_s, other.times_s])
        order = np.argsort(times_s, kind="stable")
        return replace(
            self,
            times_s=times_s[order],
            levels=np.concatenate([self.levels, other.levels])[order],
            total=self.total + other.total,
            floor_total=self.floor_total + other.floor_total,
            listened_s=self.listened_s + other.listened_s,
        ).decimated(MOST_ROWS)

    def decimated(self, most_rows: int) -> Self:
        """Return at most that many rows, each with the highest levels of those it replaces."""
        times_s, levels = _decimated(self.times_s, self.levels, most_rows)
        return replace(self, times_s=times_s, levels=levels)

    def _mean_level(self, total: Power) -> Power:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(10 * np.log10(total / self.listened_s))


class WaterfallRecorder:
    """Reduces spectra on one grid of bins to a band's columns."""

    def __init__(self, band: Band, heard: Range, frequencies_hz: Power) -> None:
        borders_hz = column_borders_hz(band)
        is_heard = (borders_hz[1:] > heard[0]) & (borders_hz[:-1] < heard[1])
        self._band, self._columns = band, np.flatnonzero(is_heard)
        step_hz = frequencies_hz[1] - frequencies_hz[0]
        borders = np.rint((borders_hz - frequencies_hz[0]) / step_hz).astype(int)
        borders = borders.clip(0, len(frequencies_hz) - 1)
        self._firsts = borders[self._columns]
        self._stop = int(borders[self._columns + 1].max(initial=0)) + 1
        self._times_s: list[float] = []
        self._rows: list[Rows] = []

    def add(self, power: Power, time_s: float) -> None:
        self._times_s.append(time_s)
        self._rows.append(self._reduced(power, np.nan).astype(np.float32))
        if len(self._rows) > 2 * MOST_ROWS:
            times_s, rows = self._sorted()
            self._times_s, self._rows = list(times_s), list(rows)

    def take(self, means: tuple[Power, Power, float] | None) -> Waterfall:
        """`means` holds the average, the floor and the time listened, if there was any."""
        average, floor, listened_s = means or (np.zeros(self._stop), np.zeros(self._stop), 0)
        times_s, rows = self._sorted()
        self._times_s, self._rows = [], []
        sums = (self._reduced(each, 0) * listened_s for each in (average, floor, floor * 0 + 1))
        return Waterfall(self._band, times_s, 10 * np.log10(rows.clip(min=1e-30)), *sums)

    def _sorted(self) -> tuple[Power, Rows]:
        order = np.argsort(self._times_s, kind="stable")
        rows = np.array(self._rows, np.float32).reshape(-1, self._band.columns)
        return _decimated(np.array(self._times_s)[order], rows[order], MOST_ROWS)

    def _reduced(self, power: Power, elsewhere: float) -> Power:
        columns = np.full(self._band.columns, float(elsewhere))
        columns[self._columns] = np.maximum.reduceat(power[: self._stop], self._firsts)
        return columns


def column_borders_hz(band: Band) -> Power:
    return np.linspace(band.start_hz, band.stop_hz, band.columns + 1)


def _column_hz(band: Band) -> float:
    return (band.stop_hz - band.start_hz) / band.columns


def _decimated(times_s: Power, rows: Rows, most_rows: int) -> tuple[Power, Rows]:
    if len(times_s) <= most_rows:
        return times_s, rows
    # Rows last a power of two of seconds, so that repeated decimation keeps their borders.
    row_s = 2 ** np.ceil(np.log2(max(np.ptp(times_s), 1e-6) / max(most_rows - 1, 0.5)))
    numbers = np.floor(times_s / row_s) * (most_rows > 1)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-np.inf))
    groups = np.split(rows, firsts[1:])
    return times_s[firsts], np.array([np.fmax.reduce(group, axis=0) for group in groups])
