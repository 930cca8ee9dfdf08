"""A channel's two traces over some choice of its sweeps, and how much chance moves their bins."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Self

import numpy as np

from ..itu.emission_classes import TraceKind
from ..spectrum.window import CORRELATED_BINS
from .channel import Channel
from .layout import FEWEST_BAND_BINS
from .statistics import SweepStatistics
from .sweeping import Analyzer, Pile, Sweeping
from .trace import Power, Trace


def noise_crest(looks: float) -> float:
    """The MaxHold of noise over its average: the mean of the largest exponential variate."""
    return math.log(looks) + float(np.euler_gamma) + 0.5 / looks


def _steadied_crest(sweeps: float, looks: float) -> float:
    """The same, where each sweep is the mean of `looks`: between exponential and normal."""
    normal = NormalDist().inv_cdf((sweeps - 0.375) / (sweeps + 0.25))
    skew = noise_crest(sweeps) - noise_crest(1) - normal
    return 1 + normal / math.sqrt(looks) + skew / looks


@dataclass(frozen=True)
class View:
    channel: Channel
    sweeping: Sweeping
    first_bin: int
    """In the capture. All other positions count from here."""
    average: Power
    held: Power
    mirrored: Power
    """The average at the opposite frequencies."""
    doubt: Power
    """Of the average, where another signal's power was taken out."""
    statistics: SweepStatistics

    @classmethod
    def of_pile(cls, channel: Channel, sweeping: Sweeping, pile: Pile) -> Self:
        first_bin, doubt = sweeping.layout.window.start, np.zeros(len(pile.held))
        traces = pile.average, pile.held, pile.mirrored / pile.frames
        return cls(channel, sweeping, first_bin, *traces, doubt, pile.statistics)

    @classmethod
    def of_capture(cls, channel: Channel, sweeping: Sweeping, every_sweep: Pile) -> Self:
        capture = sweeping.capture
        traces = capture.average, capture.held, np.roll(capture.average[::-1], 1)
        return cls(
            channel, sweeping, 0, *traces, np.zeros(len(capture.held)), every_sweep.statistics
        )

    def __len__(self) -> int:
        return len(self.average)

    @property
    def center(self) -> float:
        return self.sweeping.layout.center_bin - self.first_bin

    @cached_property
    def middle_bin(self) -> int:
        return min(round(self.center), len(self) - 1)

    @property
    def dc_bin(self) -> int:
        if self.sweeping.analyzer:
            return -(2**30)  # far from every bin
        return self.sweeping.layout.fft_size // 2 - self.first_bin

    @cached_property
    def bn_bins(self) -> float:
        return max(self.channel.necessary_bandwidth_hz / self.sweeping.bin_hz, FEWEST_BAND_BINS)

    @property
    def span(self) -> slice:
        span = self.sweeping.layout.span
        return slice(span.start - self.first_bin, span.stop - self.first_bin)

    @cached_property
    def looks(self) -> float:
        """Independent frames."""
        if analyzer := self.sweeping.analyzer:
            return analyzer.looks_per_sweep * self._new_sweeps(analyzer)
        return max(self.statistics.frames.total * self.sweeping.framing.novelty, 1)

    @cached_property
    def noise_crest(self) -> float:
        if analyzer := self.sweeping.analyzer:
            return _steadied_crest(self._new_sweeps(analyzer), analyzer.looks_per_sweep)
        return noise_crest(self.looks)

    def _new_sweeps(self, analyzer: Analyzer) -> float:
        return max(self.statistics.frames.total * analyzer.novelty, 1)

    def around(self, bandwidths: float) -> slice:
        """The bins within that many necessary bandwidths of the middle of the band."""
        reach = round(bandwidths * self.bn_bins)
        return slice(max(0, self.middle_bin - reach), min(len(self), self.middle_bin + reach + 1))

    def scatter(self, bins: float = 1) -> float:
        """The relative standard deviation of noise's average power over `bins`."""
        return 1 / math.sqrt(self.looks * max(1, bins / CORRELATED_BINS))

    def trace(self, kind: TraceKind) -> Trace:
        power = self.average if kind == "average" else self.held
        return Trace(kind, power, self.sweeping.bin_hz, self.center)

    def without(self, foreign: Power, doubt: Power | float = 0) -> Self:
        """Less another signal's average power. The MaxHold trace sinks in proportion."""
        average = self.average - foreign
        kept = (average / self.average.clip(min=1e-300)).clip(0, 1)
        return replace(self, average=average, held=self.held * kept, doubt=self.doubt + doubt)
