"""Finds the emitter that makes the receiver clip, in the sweeps that were dropped for it.

Clipping adds products all over the band, so only the strongest lobe is taken for an emission.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bandwarden.core.baseband.excerpts import power_of
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.window import window

from ._lobes import lobe_around
from .emitter import Emitter
from .grid import Grid

_FEWEST_EXCERPTS, _MOST_EXCERPTS = 2, 16
_MOST_PEAKINESS = 10.0  # Power that is there for under a tenth of the time is that of impulses.
_SMOOTHING_HZ = 1e3  # on each side
_LEAST_PEAK = 100.0  # times the median
_VALLEY_DEPTH, _LOWEST = 10.0, 400.0  # under both sides, and under the peak


class Overload:
    """Averages the spectra of an interval's first runs of samples that never reach the tiles."""

    def __init__(self, grid: Grid, sample_format: SampleFormat, sweep_samples: int) -> None:
        self._grid, self._format = grid, sample_format
        self._sweep_bytes = sweep_samples * sample_format.sample_bytes
        self._bytes_per_s = grid.bins * grid.bin_hz * sample_format.sample_bytes
        self.mark_gap()
        self.clear()

    def clear(self) -> None:
        self._spectra: list[np.ndarray] = []
        self._tried, self._clock_s, self._time_s = 0, 0.0, 0.0
        self._first_s, self._last_s = math.inf, 0.0

    def mark_gap(self) -> None:
        self._run, self._odd_bytes = bytearray(), 0

    def follow(self, part: memoryview, clock_s: float) -> None:
        """Take the samples just swept. The tiles' `clock_s` stands while sweeps are dropped."""
        self._time_s += len(part) / self._bytes_per_s
        self._odd_bytes = (self._odd_bytes + len(part)) % self._format.sample_bytes
        if clock_s != self._clock_s:
            self._run, self._clock_s = bytearray(), clock_s
            return
        self._run += part
        if len(self._run) >= self._sweep_bytes + self._odd_bytes:
            run, self._run = self._run[: len(self._run) - self._odd_bytes], bytearray()
            self._first_s, self._last_s = min(self._first_s, self._time_s), self._time_s
            if self._tried < _MOST_EXCERPTS:
                self._add(memoryview(run)[-self._sweep_bytes :])

    def _add(self, raw: memoryview) -> None:
        self._tried, size = self._tried + 1, self._grid.bins
        with np.errstate(all="ignore"):
            samples = self._format.decode(raw)
            samples -= samples.mean()
            power = power_of(samples)
            if not (power**2).mean() < _MOST_PEAKINESS * power.mean() ** 2:
                return
        weights = window(size)
        frames = sliding_window_view(samples, size)[:: size // 2] * (weights / weights.sum())
        spectrum = np.fft.fftshift(power_of(np.fft.fft(frames)).mean(axis=0))
        self._spectra.append(spectrum.astype(np.float32))

    def emitter(self, beta_pct: float, clipped_share: float, duration_s: float) -> Emitter | None:
        if len(self._spectra) < _FEWEST_EXCERPTS:
            return None
        grid, power = self._grid, np.mean(self._spectra, axis=0, dtype=float)
        levels = smoothed(power, min(round(_SMOOTHING_HZ / grid.bin_hz), grid.bins // 64))
        top, noise = int(levels.argmax()), float(np.median(levels))
        if not 0 < _LEAST_PEAK * noise < levels[top]:
            return None
        least = max(levels[top] / _LOWEST, 2 * noise)
        first, _, stop = lobe_around(levels, top, least, _VALLEY_DEPTH, 0)
        if not (edges := beta_edges(power[first:stop], beta_pct / 100)):
            return None
        return Emitter(
            grid.hz(first + edges[0]),
            grid.hz(first + edges[1]),
            float(power[first:stop].sum()) * grid.bin_hz / grid.rbw_hz,
            10 * math.log10(levels[top] / noise),
            clipped_share * duration_s,
            duration_s,
            min(self._first_s, duration_s),
            min(self._last_s, duration_s),
            is_truncated=True,
        )
