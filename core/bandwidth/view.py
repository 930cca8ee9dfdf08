"""A channel's two traces over some choice of its sweeps, and how much chance moves their bins."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..itu.emission_classes import TraceKind
from ..spectrum.window import CORRELATED_BINS
from .channel import Channel
from .layout import FEWEST_BAND_BINS
from .statistics import SweepStatistics
from .sweeping import Pile, Sweeping
from .trace import Power, Trace


def noise_crest(looks: float) -> float:
    """The MaxHold of noise over its average: the mean of the largest exponential variate."""
    return math.log(looks) + float(np.euler_gamma) + 0.5 / looks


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

    @property
    def middle_bin(self) -> int:
        return min(round(self.center), len(self) - 1)

    @property
    def dc_bin(self) -> int:
        return self.sweeping.layout.fft_size // 2 - self.first_bin

    @property
    def bn_bins(self) -> float:
        return max(self.channel.necessary_bandwidth_hz / self.sweeping.bin_hz, FEWEST_BAND_BINS)

    @property
    def span(self) -> slice:
        span = self.sweeping.layout.span
        return slice(span.start - self.first_bin, span.stop - self.first_bin)

    @property
    def looks(self) -> float:
        """Independent frames."""
        return max(self.statistics.frames.total * self.sweeping.framing.novelty, 1)

    @property
    def noise_crest(self) -> float:
        return noise_crest(self.looks)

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
