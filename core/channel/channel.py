"""Defines a channel to measure, and chooses its resolution (ITU-R SM.443-4, Annex 1 §3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB
from bandwarden.core.itu.emission_classes import DEFAULT_X_DB, ClassSettings, TraceKind
from bandwarden.core.spectrum.sweeper import FFT_SIZES, MAX_FRAMES_PER_SWEEP
from bandwarden.core.spectrum.window import CORRELATED_BINS, rbw_hz

SPAN_PER_BANDWIDTH = 2.0
MAX_RBW_PER_SPAN = 0.03
# A max hold width depends on the frame length, so its RBW range allows only one FFT size.
_MAX_HOLD_RBW_PER_SPAN = 0.02
_AVERAGE_RBW_PER_SPAN = 0.01
_FINER_SIZES_SHARED = 4  # an averaged trace may use an FFT this many times longer than it needs
_BURST_OVERLAP = 0.75  # so that the window weights a pulse equally wherever it falls
_LONGEST_SWEEP_S = 0.01  # for a sweep of several frames; short enough to resolve a TDMA slot


@dataclass(frozen=True)
class Channel:
    """A licensed band within a tuning, with the settings for measuring it."""

    offset_hz: float
    """The offset of the middle of the licensed band from the center of the captured band."""
    necessary_bandwidth_hz: float
    settings: ClassSettings
    beta_pct: float = 1.0
    carrier_offset_hz: float | None = None
    """The offset of a sideband's carrier from the middle of the band, if the license states it."""
    fixed_x_db: tuple[float, ...] = ()
    fixed_span_hz: float | None = None
    fixed_rbw_hz: float | None = None
    dynamic_range_db: float = DEFAULT_DYNAMIC_RANGE_DB
    """How far under a carrier the receiver's own distortion and phase noise lie."""
    view_hz: tuple[float, float] | None = None
    """In a decimated sub-band, the offsets between which frequencies are what they seem."""

    def __hash__(self) -> int:
        """Hash only two fields: channels are looked up often, and few of them share both."""
        return hash((self.offset_hz, self.necessary_bandwidth_hz))

    @property
    def trace(self) -> TraceKind:
        return self.settings.trace

    @property
    def is_keyed(self) -> bool:
        """Whether the class switches a carrier on and off, which gives it sidelobes."""
        is_switched = self.settings.pulsed or self.settings.emission_class[0] == "A"
        return is_switched and self.trace == "average"

    @property
    def x_db(self) -> tuple[float, ...]:
        usual = dict.fromkeys([self.settings.x_db or DEFAULT_X_DB, DEFAULT_X_DB])
        return self.fixed_x_db or tuple(usual)

    @property
    def span_hz(self) -> float:
        return self.fixed_span_hz or SPAN_PER_BANDWIDTH * self.necessary_bandwidth_hz

    def is_too_coarse(self, resolution_hz: float) -> bool:
        return resolution_hz > MAX_RBW_PER_SPAN * self.span_hz


class Framing(NamedTuple):
    """How samples are cut into frames and sweeps. Channels with equal framing share one FFT."""

    fft_size: int
    hop: int
    frames_per_sweep: int

    @property
    def sweep_samples(self) -> int:
        return self.hop * self.frames_per_sweep

    @property
    def shortest_burst_samples(self) -> int:
        """The shortest burst that this framing resolves.

        Shorter ones share most of their sweeps with silence.
        """
        return 2 * max(self.fft_size, self.sweep_samples)

    @property
    def independent_share(self) -> float:
        """The number of independent averages of noise that each overlapping frame adds, up to 1."""
        return min(1, CORRELATED_BINS * self.hop / self.fft_size)


@dataclass(frozen=True)
class Observation:
    """The sample rate, duration and settings of the observation behind one result."""

    sample_rate_hz: float
    duration_s: float
    wanted_sweeps: int
    overlap: float
    gather_s: float = 0.0
    """How long the sweeps of an intermittent transmitter may accumulate across observations."""
    threads: int | None = None
    """The number of threads for a long recording. None chooses a number to suit the computer."""

    def sweeps_for(self, channel: Channel) -> int:
        return channel.settings.sweeps or self.wanted_sweeps

    def hop(self, fft_size: int) -> int:
        return round(fft_size * (1 - self.overlap))

    def frames(self, fft_size: int) -> int:
        return self.sweeps(Framing(fft_size, self.hop(fft_size), 1))

    def sweeps(self, framing: Framing) -> int:
        samples = round(self.duration_s * self.sample_rate_hz)
        return max(0, (samples - framing.fft_size) // framing.hop + 1) // framing.frames_per_sweep

    def frames_per_sweep(self, fft_size: int) -> int:
        """Return the most frames that keep a sweep short and give twice the wanted sweeps."""
        by_time = int(_LONGEST_SWEEP_S * self.sample_rate_hz / self.hop(fft_size))
        by_count = self.frames(fft_size) // (2 * self.wanted_sweeps)
        return max(1, min(by_time, by_count, MAX_FRAMES_PER_SWEEP))


def choose_framings(channels: Sequence[Channel], observation: Observation) -> list[Framing]:
    """Return a framing for each channel, sharing FFT sizes where the RBWs allow it."""
    steady = [channel for channel in channels if not channel.settings.pulsed]
    sizes = dict(zip(steady, _choose_fft_sizes(steady, observation), strict=True))
    return [
        Framing(size, observation.hop(size), observation.frames_per_sweep(size))
        if (size := sizes.get(channel))
        else short_framing(channel, observation)
        for channel in channels
    ]


def short_framing(channel: Channel, observation: Observation) -> Framing:
    """Return the framing for bursts no longer than a frame.

    It has the coarsest RBW allowed, and one frame per sweep.
    """
    if channel.fixed_rbw_hz or channel.trace == "max_hold":
        size = usable_sizes(channel, observation)[0]
    else:
        size = _shortest_size(channel, observation, MAX_RBW_PER_SPAN)
    return Framing(size, min(observation.hop(size), round(size * (1 - _BURST_OVERLAP))), 1)


def _choose_fft_sizes(channels: Sequence[Channel], observation: Observation) -> list[int]:
    """Return an FFT size for each channel, using as few different sizes as the RBWs allow."""
    choices = [usable_sizes(channel, observation) for channel in channels]
    chosen = {sizes[0] for sizes in choices if len(sizes) == 1}
    for sizes in sorted(choices, reverse=True):
        if chosen.isdisjoint(sizes):
            chosen.add(sizes[0])
    return [next(size for size in sizes if size in chosen) for sizes in choices]


def usable_sizes(channel: Channel, observation: Observation) -> list[int]:
    """Return the FFT sizes that suit the channel, best first."""
    rate_hz = observation.sample_rate_hz
    if wanted_hz := channel.fixed_rbw_hz:
        return [min(FFT_SIZES, key=lambda size: abs(math.log(rbw_hz(rate_hz, size) / wanted_hz)))]
    coarse = [_shortest_size(channel, observation, _MAX_HOLD_RBW_PER_SPAN)]
    if channel.trace == "max_hold":
        return coarse
    fine = _shortest_size(channel, observation, _AVERAGE_RBW_PER_SPAN)
    finer = [
        size
        for size in FFT_SIZES
        if fine <= size <= fine * _FINER_SIZES_SHARED
        and observation.frames(size) >= observation.sweeps_for(channel)
    ]
    return list(dict.fromkeys(finer + coarse))


def _shortest_size(channel: Channel, observation: Observation, rbw_per_span: float) -> int:
    rate_hz = observation.sample_rate_hz
    widest_hz = rbw_per_span * min(channel.span_hz, rate_hz)
    return next((n for n in FFT_SIZES if rbw_hz(rate_hz, n) <= widest_hz), FFT_SIZES[-1])
