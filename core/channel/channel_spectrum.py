"""A channel's two traces over some choice of its sweeps, and how much chance moves their bins."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Self

import numpy as np

from bandwarden.core.itu.emission_classes import TraceKind
from bandwarden.core.spectrum.trace import Power, Trace
from bandwarden.core.spectrum.window import CORRELATED_BINS

from .channel import Channel
from .channel_sweeps import Analyzer, ChannelSweeps, SweepGroup
from .layout import FEWEST_BAND_BINS
from .statistics import SweepStatistics


def noise_crest(independent_averages: float) -> float:
    """The MaxHold of noise over its average: the mean of the largest exponential variate."""
    return math.log(independent_averages) + float(np.euler_gamma) + 0.5 / independent_averages


def _steadied_crest(sweeps: float, independent_averages: float) -> float:
    """The same for sweeps that are averages, whose noise is between exponential and normal."""
    normal = NormalDist().inv_cdf((sweeps - 0.375) / (sweeps + 0.25))
    skew = noise_crest(sweeps) - noise_crest(1) - normal
    return 1 + normal / math.sqrt(independent_averages) + skew / independent_averages


@dataclass(frozen=True)
class ChannelSpectrum:
    channel: Channel
    channel_sweeps: ChannelSweeps
    first_bin: int
    """In the capture. All other positions count from here."""
    average: Power
    held: Power
    mirrored: Power
    """The average at the opposite frequencies."""
    uncertainty: Power
    """Of the average, where another signal's power was taken out."""
    statistics: SweepStatistics

    @classmethod
    def of_group(cls, channel: Channel, channel_sweeps: ChannelSweeps, group: SweepGroup) -> Self:
        first_bin, uncertainty = channel_sweeps.layout.window.start, np.zeros(len(group.held))
        traces = group.average, group.held, group.mirrored / group.frames
        return cls(channel, channel_sweeps, first_bin, *traces, uncertainty, group.statistics)

    @classmethod
    def of_tuning(
        cls, channel: Channel, channel_sweeps: ChannelSweeps, every_sweep: SweepGroup
    ) -> Self:
        tuning_spectrum = channel_sweeps.tuning_spectrum
        traces = (
            tuning_spectrum.average,
            tuning_spectrum.held,
            np.roll(tuning_spectrum.average[::-1], 1),
        )
        return cls(
            channel,
            channel_sweeps,
            0,
            *traces,
            np.zeros(len(tuning_spectrum.held)),
            every_sweep.statistics,
        )

    def __len__(self) -> int:
        return len(self.average)

    @property
    def center(self) -> float:
        return self.channel_sweeps.layout.center_bin - self.first_bin

    @cached_property
    def middle_bin(self) -> int:
        return min(round(self.center), len(self) - 1)

    @property
    def dc_bin(self) -> int:
        if self.channel_sweeps.analyzer:
            return -(2**30)  # far from every bin
        return self.channel_sweeps.layout.fft_size // 2 - self.first_bin

    @cached_property
    def bn_bins(self) -> float:
        return max(
            self.channel.necessary_bandwidth_hz / self.channel_sweeps.bin_hz, FEWEST_BAND_BINS
        )

    @property
    def span(self) -> slice:
        span = self.channel_sweeps.layout.span
        return slice(span.start - self.first_bin, span.stop - self.first_bin)

    @cached_property
    def independent_averages(self) -> float:
        """Independent frames."""
        if analyzer := self.channel_sweeps.analyzer:
            return analyzer.averages_per_sweep * self._new_sweeps(analyzer)
        return max(self.statistics.frames.total * self.channel_sweeps.framing.novelty, 1)

    @cached_property
    def noise_crest(self) -> float:
        if analyzer := self.channel_sweeps.analyzer:
            return _steadied_crest(self._new_sweeps(analyzer), analyzer.averages_per_sweep)
        return noise_crest(self.independent_averages)

    def _new_sweeps(self, analyzer: Analyzer) -> float:
        return max(self.statistics.frames.total * analyzer.novelty, 1)

    def around(self, bandwidths: float) -> slice:
        """The bins within that many necessary bandwidths of the middle of the band."""
        reach = round(bandwidths * self.bn_bins)
        return slice(max(0, self.middle_bin - reach), min(len(self), self.middle_bin + reach + 1))

    def scatter(self, bins: float = 1) -> float:
        """The relative standard deviation of noise's average power over `bins`."""
        return 1 / math.sqrt(self.independent_averages * max(1, bins / CORRELATED_BINS))

    def trace(self, kind: TraceKind) -> Trace:
        power = self.average if kind == "average" else self.held
        return Trace(kind, power, self.channel_sweeps.bin_hz, self.center)

    def without(self, foreign: Power, uncertainty: Power | float = 0) -> Self:
        """Less another signal's average power. The MaxHold trace sinks in proportion."""
        average = self.average - foreign
        kept = (average / self.average.clip(min=1e-300)).clip(0, 1)
        return replace(
            self, average=average, held=self.held * kept, uncertainty=self.uncertainty + uncertainty
        )
