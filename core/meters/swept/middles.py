"""Finds the stations that come and go at the middles of hops, where the DC spikes are bridged."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.occupancy.grid import Grid, noise_quantile
from bandwarden.core.spectrum.trace import Power

_BESIDE_POINTS = 4  # on each side, which show the hop's gain in that sweep
_RESTING_SHARE = 0.1  # of the sweeps; the level that they stay under is the spike's own
_RISE, _NOISE_SIGMAS = 5.0, 5.3  # A spike wanders by less than 7 dB.
_FEWEST_SWEEPS = 8


class Middles:
    """Keeps the level at each hop's middle, sweep by sweep, for one interval."""

    def __init__(self, grid: Grid, blanks: Sequence[tuple[int, int]]) -> None:
        self._grid, self._blanks = grid, blanks
        table, steps = np.array(blanks, int).reshape(-1, 2), np.arange(_BESIDE_POINTS)
        self._own = table[:, :1] + np.arange(max(np.ptp(table, axis=1), default=1))
        beside = np.hstack([table[:, :1] - 1 - steps, table[:, 1:] + steps])
        self._beside = beside.clip(0, grid.bins - 1)
        self._rows: list[tuple[Power, Power, float, float]] = []

    def add(self, power: Power, time_s: float, duration_s: float) -> None:
        if self._blanks:
            own, beside = power[self._own].mean(axis=1), power[self._beside].mean(axis=1)
            self._rows.append((own, beside, time_s, duration_s))

    def take(self) -> Iterator[Emitter]:
        """Yield an emitter for each middle that rose far over its spike in some of the sweeps."""
        rows, self._rows, grid = self._rows, [], self._grid
        if len(rows) < _FEWEST_SWEEPS:
            return
        own, beside, times_s, spans_s = (np.array(each) for each in zip(*rows, strict=True))
        points, ratios = self._own.shape[1], own / beside
        averages = grid.averages_in(points)
        # The lowest ratios are low by chance, and the highest are high.
        scatter = noise_quantile(averages, _NOISE_SIGMAS) / noise_quantile(averages, -1.3)
        least = max(_RISE, scatter)
        is_on = ratios > least * np.quantile(ratios, _RESTING_SHARE, axis=0)
        is_on &= own > least * np.quantile(own, _RESTING_SHARE, axis=0)
        # A receiver's spikes all rise at once, if its gain or its temperature steps.
        if len(self._blanks) > 2:
            is_on[is_on.mean(axis=1) > 0.5] = False
        for hop in np.flatnonzero(is_on.any(axis=0)).tolist():
            on, (first, stop) = is_on[:, hop], self._blanks[hop]
            excess = float(own[on, hop].mean() - own[~on, hop].mean()) * points
            yield Emitter(
                grid.hz(first - 0.5),
                grid.hz(stop - 0.5),
                excess * grid.bin_hz / grid.rbw_hz,
                10 * math.log10(1 + excess / float(np.median(beside[:, hop]))),
                float(spans_s[on].sum()),
                float(spans_s.sum()),
                float(times_s[on].min()),
                float((times_s + spans_s)[on].max()),
            )
