"""A channel's average and max hold traces over chosen sweeps, and their noise statistics."""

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
from .impairments import Curve
from .layout import FEWEST_BAND_BINS
from .statistics import SweepStatistics

FEWEST_AVERAGES = 8  # with fewer, noise alone makes peaks and valleys


def noise_crest(independent_averages: float) -> float:
    """Return the ratio of the max hold of noise to its average.

    This is the expected maximum of that many exponential variates.
    """
    return math.log(independent_averages) + float(np.euler_gamma) + 0.5 / independent_averages


def _averaged_noise_crest(sweeps: float, independent_averages: float) -> float:
    """Return `noise_crest` for averaged sweeps, whose noise is between exponential and normal."""
    normal = NormalDist().inv_cdf((sweeps - 0.375) / (sweeps + 0.25))
    skew = noise_crest(sweeps) - noise_crest(1) - normal
    return 1 + normal / math.sqrt(independent_averages) + skew / independent_averages


@dataclass(frozen=True)
class ChannelSpectrum:
    """The traces of one group of sweeps over a channel's window, or over its whole tuning."""

    channel: Channel
    channel_sweeps: ChannelSweeps
    first_bin: int
    """The first bin's index in the captured band. All other positions count from this bin."""
    average: Power
    held: Power
    mirrored: Power
    """The average at the mirror frequencies, on the other side of the receiver's center."""
    uncertainty: Power
    """The uncertainty of the average, in bins where another signal's power was subtracted."""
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
        """The effective number of independent frames in the average."""
        if analyzer := self.channel_sweeps.analyzer:
            return analyzer.averages_per_sweep * self._independent_sweeps(analyzer)
        return max(self.statistics.frames.total * self.channel_sweeps.framing.independent_share, 1)

    @cached_property
    def noise_crest(self) -> float:
        if analyzer := self.channel_sweeps.analyzer:
            return _averaged_noise_crest(
                self._independent_sweeps(analyzer), analyzer.averages_per_sweep
            )
        return noise_crest(self.independent_averages)

    def _independent_sweeps(self, analyzer: Analyzer) -> float:
        return max(self.statistics.frames.total * analyzer.independent_share, 1)

    def around(self, bandwidths: float) -> slice:
        """Return the bins within that many necessary bandwidths of the middle of the band."""
        reach = round(bandwidths * self.bn_bins)
        return slice(max(0, self.middle_bin - reach), min(len(self), self.middle_bin + reach + 1))

    def scatter(self, bins: float = 1) -> float:
        """Return the relative standard deviation of the average noise power over `bins`."""
        return 1 / math.sqrt(self.independent_averages * max(1, bins / CORRELATED_BINS))

    def trace(self, kind: TraceKind) -> Trace:
        power = self.average if kind == "average" else self.held
        return Trace(kind, power, self.channel_sweeps.bin_hz, self.center)

    def sampled(self, curve: Curve, beyond: float | None = None) -> Power:
        """Return the curve's value at each bin. Past its ends, use `beyond` or the last value."""
        sweeps = self.channel_sweeps
        bins = np.arange(len(self)) + self.first_bin - sweeps.layout.fft_size / 2
        return np.asarray(np.interp(bins * sweeps.bin_hz, *curve, left=beyond, right=beyond))

    def density_levels(self, density: Curve) -> Power:
        """Return the trace that a power density would give."""
        return self.sampled(density) * self.channel_sweeps.rbw_hz

    @cached_property
    def splatter_share(self) -> Power | None:
        """The share of each bin's power that is known to be the licensee's own distortion."""
        curve = self.channel_sweeps.impairments.splatter_share
        return self.sampled(curve, beyond=0) if curve else None

    @cached_property
    def splatter_source(self) -> slice:
        """The bins from which the splatter was predicted, which lie in the middle of its curve."""
        sweeps, half = self.channel_sweeps, self.bn_bins / 2
        assert sweeps.impairments.splatter_share
        offset_hz = float(sweeps.impairments.splatter_share.offsets_hz.mean())
        middle = sweeps.layout.fft_size / 2 + offset_hz / sweeps.bin_hz - self.first_bin
        return slice(max(0, round(middle - half)), round(middle + half) + 1)

    def without(self, foreign: Power, uncertainty: Power | float = 0) -> Self:
        """Subtract another signal's average power, and lower the max hold trace in proportion."""
        average = self.average - foreign
        kept = (average / self.average.clip(min=1e-300)).clip(0, 1)
        return replace(
            self, average=average, held=self.held * kept, uncertainty=self.uncertainty + uncertainty
        )
