"""Takes the spectrum of a fraction of a second, in a few slices of time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bandwarden.core.spectrum._curves import runs_of
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import FFT_SIZES, MAX_FRAMES_PER_SWEEP, Sweeper
from bandwarden.core.spectrum.trace import Power, quantile
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from .suspect import Band

SLICES = 4
_FEWEST_FRAMES = 8  # in a slice
_BINS_PER_BAND = 32
_FEWEST_BINS = 1024  # so that the floor shows between other signals
_LOBE_BINS = 2  # on each side of a line, which hold nearly all of its power
_FLOOR_QUANTILE = 0.1
_STRONG_RATIO = 10**1.5
_MOST_STRONG = 12
_CLIPPED_SHARE = 1e-3  # of the values
_LEAST_POWER = 1e-30


@dataclass(frozen=True)
class Snapshot:
    """The passband at one set of settings."""

    power: Power
    """One row for each slice of time. The bins of a band add up to its power."""
    first_hz: float
    bin_hz: float
    center_hz: float
    rate_hz: float
    attenuation_db: float = 0.0
    is_attenuation_exact: bool = True
    is_clipped: bool = False

    @cached_property
    def floor_dbfs_per_hz(self) -> float:
        return 10 * math.log10(max(self._floor, _LEAST_POWER) / self.bin_hz)

    @cached_property
    def strong_bands(self) -> list[Band]:
        """The bands of the signals that stand well above the floor, strongest first."""
        average = self.power.mean(axis=0)
        runs = sorted(
            runs_of(average > _STRONG_RATIO * self._floor), key=lambda r: -average[r].sum()
        )
        return [
            Band(self.first_hz + run.start * self.bin_hz, self.first_hz + run.stop * self.bin_hz)
            for run in runs[:_MOST_STRONG]
        ]

    def covers(self, bands: Iterable[Band]) -> bool:
        last_hz = self.first_hz + self.power.shape[1] * self.bin_hz
        return all(self.first_hz <= band.low_hz and band.high_hz <= last_hz for band in bands)

    def levels_dbfs(self, bands: Iterable[Band]) -> Power:
        """Return the power in the bands, noise included, for each slice of time."""
        power = self.power[:, self._bins(bands)].sum(axis=1)
        return np.asarray(10 * np.log10(power.clip(min=_LEAST_POWER)))

    def noise_dbfs(self, bands: Iterable[Band]) -> float:
        bins = max(len(self._bins(bands)), 1)
        return self.floor_dbfs_per_hz + 10 * math.log10(bins * self.bin_hz)

    @cached_property
    def _floor(self) -> float:
        return quantile(self.power.mean(axis=0), _FLOOR_QUANTILE)

    def _bins(self, bands: Iterable[Band]) -> list[int]:
        """A band too narrow to hold a line's power is widened."""
        bins: set[int] = set()
        for band in bands:
            low, high = ((hz - self.first_hz) / self.bin_hz for hz in band)
            middle = (low + high) / 2
            low, high = min(low, middle - _LOBE_BINS), max(high, middle + _LOBE_BINS)
            bins.update(range(max(round(low), 0), min(round(high) + 1, self.power.shape[1])))
        return sorted(bins)


def fft_size_for(narrowest_hz: float, rate_hz: float, duration_s: float) -> int:
    """Return a size that resolves the narrowest band, as far as the duration allows."""
    wanted = max(_BINS_PER_BAND * rate_hz / max(narrowest_hz, 1), _FEWEST_BINS)
    most = 2 * duration_s * rate_hz / (SLICES * _FEWEST_FRAMES)
    return max((size for size in FFT_SIZES if size <= min(wanted, most)), default=FFT_SIZES[0])


class SnapshotMeter:
    """Averages the spectra of one snapshot's samples, which it does not keep."""

    def __init__(
        self, sample_format: SampleFormat, rate_hz: float, fft_size: int, duration_s: float
    ) -> None:
        frames = max(1, round(2 * duration_s * rate_hz / fft_size / SLICES))  # in a slice
        self._sweeps_per_slice = math.ceil(frames / MAX_FRAMES_PER_SWEEP)
        frames_per_sweep = frames // self._sweeps_per_slice
        self._sweeper = Sweeper(sample_format, fft_size, fft_size // 2, frames_per_sweep)
        self._rate_hz, self._values = rate_hz, 2 * fft_size * frames * SLICES
        self._sums = np.zeros((SLICES, fft_size))
        self._sweeps = self._clipped = 0

    @property
    def is_full(self) -> bool:
        return self._sweeps == SLICES * self._sweeps_per_slice

    def feed(self, raw: memoryview, continues: bool) -> None:
        if not continues:
            self._sweeper.mark_gap()
        for sweeps in self._sweeper.feed(raw):
            for mean, clipped in zip(sweeps.mean, sweeps.clipped, strict=True):
                if self.is_full:
                    return
                self._sums[self._sweeps // self._sweeps_per_slice] += mean
                self._sweeps, self._clipped = self._sweeps + 1, self._clipped + int(clipped)

    def snapshot(self, center_hz: float, usable_share: float) -> Snapshot:
        size = self._sums.shape[1]
        bin_hz, edge = self._rate_hz / size, int((1 - usable_share) * size / 2)
        power = self._sums[:, edge : size - edge] / (self._sweeps_per_slice * NOISE_BANDWIDTH_BINS)
        first_hz = center_hz + (edge - size // 2) * bin_hz
        is_clipped = self._clipped > _CLIPPED_SHARE * self._values
        return Snapshot(power, first_hz, bin_hz, center_hz, self._rate_hz, is_clipped=is_clipped)
