"""Converts an analyzer's points to linear power, on its own grid or on an FFT-like grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel._gate import Gates
from bandwarden.core.channel.channel import Channel, Framing
from bandwarden.core.channel.channel_sweeps import SweepGroups, take_groups
from bandwarden.core.channel.layout import Layout, lay_out
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.sweeps import Sweeps
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from .instrument import Setup

Levels = NDArray[np.floating]
"""Levels in dB, with a row for each sweep and a column for each point."""

_REACH = 16  # necessary bandwidths on each side; a sweep log may cover gigahertz
_BATCH_VALUES = 2**18
_LEVEL_RANGE_DB = 300  # the range that single precision can hold
_DEEPEST = 1e-14  # of a sweep's sum; anything less is rounding error


@dataclass(frozen=True)
class Grid:
    """Evenly spaced frequency bins around one channel, filled from an analyzer's points."""

    setup: Setup
    band_center_hz: float
    points: slice
    """The analyzer's points that are used."""
    bin_hz: float
    size: int

    @classmethod
    def of_points(cls, setup: Setup, channel: Channel, band_center_hz: float) -> Self:
        reach_hz = max(_REACH * channel.necessary_bandwidth_hz, channel.span_hz / 2)
        middle, reach = (band_center_hz - setup.first_hz) / setup.step_hz, reach_hz / setup.step_hz
        first, stop = max(0, math.floor(middle - reach)), math.ceil(middle + reach) + 1
        stop = min(stop, setup.points)
        return cls(setup, band_center_hz, slice(first, stop), setup.step_hz, stop - first)

    def like_fft(self) -> Self:
        """Return a grid with two bins per RBW, as the FFT has.

        Lines are then as wide, and noise is as smooth, as the estimator expects.
        """
        bin_hz = self.setup.resolution_hz / NOISE_BANDWIDTH_BINS
        return replace(self, bin_hz=bin_hz, size=int((self.size - 1) * self.bin_hz / bin_hz) + 1)

    @property
    def center_bin(self) -> float:
        first_hz = self.setup.first_hz + int(self.points.start) * self.setup.step_hz
        return (self.band_center_hz - first_hz) / self.bin_hz

    def layout(self, channel: Channel, averages_per_sweep: float) -> Layout:
        placed = replace(channel, offset_hz=(self.center_bin - self.size / 2) * self.bin_hz)
        framing = Framing(self.size, self.size, round(averages_per_sweep))
        return replace(lay_out(placed, framing, self.size * self.bin_hz), mirror=slice(0, 0))

    def power(self, levels: Levels) -> Power:
        """Return linear power. Each bin averages the points that it covers, or interpolates two."""
        in_db = np.asarray(levels[:, self.points], float).clip(-_LEVEL_RANGE_DB, _LEVEL_RANGE_DB)
        power: Power = 10 ** (in_db / 10)
        if (ratio := self.bin_hz / self.setup.step_hz) == 1:
            return power
        count = power.shape[1]
        middles = np.arange(self.size) * ratio + 0.5
        ends = (middles + np.array([[-0.5], [0.5]]) * max(ratio, 1)).clip(0, count)
        whole = np.minimum(ends.astype(int), count - 1)
        sums = np.cumsum(power, axis=1)
        below = sums[:, whole] - (whole + 1 - ends) * power[:, whole]
        means: Power = (below[:, 1] - below[:, 0]) / (ends[1] - ends[0])
        return np.maximum(means, _DEEPEST * sums[:, -1:])

    def batches(self, levels: Levels) -> Iterator[Levels]:
        rows = max(1, _BATCH_VALUES // (self.points.stop - self.points.start))
        return (levels[first : first + rows] for first in range(0, len(levels), rows))

    def gated(self, levels: Levels, layout: Layout) -> tuple[SweepGroups, TuningSpectrum]:
        """Sort the sweeps into groups, leaving out those that overloaded the analyzer."""
        gates, traces = Gates([layout]), TraceAccumulator(self.size)
        chain, highest = Chain(self.size, gates, traces), self.setup.highest_level
        for batch in self.batches(levels):
            kept = batch if highest is None else batch[batch.max(axis=1) <= highest]
            power = np.ascontiguousarray(self.power(kept), np.float32)
            ones = np.ones(len(kept), np.int64)
            chain.add(Sweeps(power, power, ones, 0 * ones))
        no_mirror, count = np.zeros(self.size), traces.frames
        tuning_spectrum = TuningSpectrum(
            traces.average(),
            traces.max_hold(),
            variance=no_mirror,
            mirror_covariance=no_mirror,
            frames=count,
            sweeps=count,
            computed_frames=0,
            clipped_sweeps=len(levels) - count,
            invalid_sweeps=0,
            impulsive_sweeps=0,
        )
        return take_groups(gates)[0], tuning_spectrum
