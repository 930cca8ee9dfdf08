"""What to measure, and at what resolution (ITU-R SM.443-4, Annex 1 §3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..itu.emission_classes import TraceKind
from ..spectrum.sweeper import FFT_SIZES, MAX_FRAMES_PER_SWEEP
from ..spectrum.window import rbw_hz

SPAN_PER_BANDWIDTH = 2.0
_MAX_RBW_PER_SPAN = 0.03
# A MaxHold width depends on the frame length, so its RBW range admits just one FFT size.
_MAX_HOLD_RBW_PER_SPAN = 0.02
_AVERAGE_RBW_PER_SPAN = 0.01
_FINER_SIZES_SHARED = 4  # an averaged trace may use an FFT this many times longer than it needs
_LONGEST_SWEEP_S = 0.01  # of several frames; short enough to resolve a TDMA slot


@dataclass(frozen=True)
class Channel:
    offset_hz: float
    """Of the assigned frequency from the center of the capture."""
    necessary_bandwidth_hz: float
    trace: TraceKind
    symmetric: bool = True
    beta_pct: float = 1.0
    x_db: tuple[float, ...] = (26.0,)
    fixed_span_hz: float | None = None
    fixed_rbw_hz: float | None = None

    @property
    def span_hz(self) -> float:
        return self.fixed_span_hz or SPAN_PER_BANDWIDTH * self.necessary_bandwidth_hz

    def is_too_coarse(self, resolution_hz: float) -> bool:
        return resolution_hz > _MAX_RBW_PER_SPAN * self.span_hz


@dataclass(frozen=True)
class Observation:
    """The stretch of samples behind one result."""

    sample_rate_hz: float
    duration_s: float
    wanted_sweeps: int
    overlap: float

    def hop(self, fft_size: int) -> int:
        return round(fft_size * (1 - self.overlap))

    def frames(self, fft_size: int) -> int:
        samples = round(self.duration_s * self.sample_rate_hz)
        return max(0, (samples - fft_size) // self.hop(fft_size) + 1)

    def frames_per_sweep(self, fft_size: int) -> int:
        """As many as leave sweeps short and twice as numerous as wanted."""
        by_time = int(_LONGEST_SWEEP_S * self.sample_rate_hz / self.hop(fft_size))
        by_count = self.frames(fft_size) // (2 * self.wanted_sweeps)
        return max(1, min(by_time, by_count, MAX_FRAMES_PER_SWEEP))


def span_bins(channel: Channel, sample_rate_hz: float, fft_size: int) -> slice:
    """The bins of the channel's span, as far as the capture holds it."""
    bin_hz = sample_rate_hz / fft_size
    center = fft_size / 2 + channel.offset_hz / bin_hz
    half = max(channel.span_hz / 2 / bin_hz, 1)
    return slice(max(0, math.ceil(center - half)), min(fft_size, math.floor(center + half) + 1))


def choose_fft_sizes(channels: Sequence[Channel], observation: Observation) -> list[int]:
    """A size for each channel, with as few different sizes as their RBWs allow."""
    choices = [_usable_sizes(channel, observation) for channel in channels]
    chosen = {sizes[0] for sizes in choices if len(sizes) == 1}
    for sizes in sorted(choices, reverse=True):
        if chosen.isdisjoint(sizes):
            chosen.add(sizes[0])
    return [next(size for size in sizes if size in chosen) for sizes in choices]


def _usable_sizes(channel: Channel, observation: Observation) -> list[int]:
    """The FFT sizes that serve the channel, the best first."""
    rate_hz = observation.sample_rate_hz
    if wanted_hz := channel.fixed_rbw_hz:
        return [min(FFT_SIZES, key=lambda size: abs(math.log(rbw_hz(rate_hz, size) / wanted_hz)))]

    def shortest(rbw_per_span: float) -> int:
        widest_hz = rbw_per_span * min(channel.span_hz, rate_hz)
        return next((n for n in FFT_SIZES if rbw_hz(rate_hz, n) <= widest_hz), FFT_SIZES[-1])

    coarse = [shortest(_MAX_HOLD_RBW_PER_SPAN)]
    if channel.trace == "max_hold":
        return coarse
    fine = shortest(_AVERAGE_RBW_PER_SPAN)
    finer = [
        size
        for size in FFT_SIZES
        if fine <= size <= fine * _FINER_SIZES_SHARED
        and observation.frames(size) >= observation.wanted_sweeps
    ]
    return list(dict.fromkeys(finer + coarse))
