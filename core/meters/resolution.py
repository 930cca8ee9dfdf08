"""One FFT of a tuning, with the stages that its sweeps pass through."""

from collections.abc import Mapping
from dataclasses import replace

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel._gate import Gates
from bandwarden.core.channel.channel import (
    Channel,
    Framing,
    Observation,
)
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, take_groups
from bandwarden.core.channel.layout import lay_out
from bandwarden.core.modulation.classifier import RunningTotal
from bandwarden.core.occupancy._tiles import Tiles
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.distortion import DistortionFit
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.spectrum._chain import Branch, Chain
from bandwarden.core.spectrum._screen import Screen
from bandwarden.core.spectrum._traces import MirrorAccumulator
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.impulses import Impulses
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum

from .band import BandMeter

# The bursts of an emission wider than this share of the captured band look like impulses.
WIDEST_BESIDE_IMPULSES = 0.6


class Resolution:
    """One FFT and its processing chain, shared by the channels that have its framing."""

    def __init__(
        self,
        framing: Framing,
        sample_format: SampleFormat,
        observation: Observation,
        channels: list[Channel],
    ) -> None:
        self._sweeper: Sweeper | None = None
        self._follower: Resolution | None = None
        self._branch: Branch | None = None
        self._framing, self._observation = framing, observation
        self._sample_format = sample_format
        self._band_meter: BandMeter | None = None
        widest_hz = max((channel.necessary_bandwidth_hz for channel in channels), default=0)
        self.screen = Screen(
            framing.fft_size,
            sweeps_per_frame=framing.fft_size / framing.hop / framing.frames_per_sweep,
            drops_impulses=widest_hz < WIDEST_BESIDE_IMPULSES * observation.sample_rate_hz,
        )
        self._traces = MirrorAccumulator(framing.fft_size)

    def arrange(
        self, channels: list[Channel], watch: Watch | None, every: list[Channel], fit: DistortionFit
    ) -> None:
        """Measure `channels`, which are among `every` one of the tuning, and keep any watch."""
        rate_hz = self._observation.sample_rate_hz
        self._layouts = {channel: lay_out(channel, self._framing, rate_hz) for channel in channels}
        self._gates = Gates(self._layouts.values()) if channels else None
        stages: list[Screen | MirrorAccumulator | Gates | Tiles] = [self.screen, self._traces]
        stages += [self._gates] if self._gates else []
        if watch:
            self._band_meter = self._band_meter or BandMeter(
                watch,
                every,
                self._framing,
                self._sample_format,
                self._observation,
                self._own_sweeper(),
                fit,
            )
            stages.append(self._band_meter.tiles)
        else:
            self._band_meter = None
        self._chain = self._fed_chain = Chain(self._framing.fft_size, *stages)
        self._follower = self._branch = None
        self._is_following = False

    def can_lead(self, other: "Resolution") -> bool:
        """Whether the other's sweeps are some of this one's. Call it after `arrange`."""
        own, its = self._framing, other._framing
        return (
            own.fft_size == its.fft_size
            and own.frames_per_sweep == its.frames_per_sweep == 1
            and own.hop < its.hop
            and its.hop % own.hop == 0
            and not (self._follower or self._is_following or other._follower)
            and not (other._is_following or other._band_meter)
        )

    def lead(self, other: "Resolution") -> None:
        """Give the other its sweeps until the next `arrange`, which saves its FFT."""
        size, other._sweeper, other._is_following = self._framing.fft_size, None, True
        self._follower, self._branch = other, Branch(size, other._chain)
        self._fed_chain = Chain(size, self._branch, self._chain)

    def feed(self, block: memoryview) -> None:
        if not self._is_following:
            for part in self._band_meter.cut(block) if self._band_meter else [block]:
                self._own_sweeper().feed_chain(part, self._fed_chain)

    def mark_gap(self) -> None:
        if self._sweeper:
            self._sweeper.mark_gap()
        if self._branch:
            self._branch.restart()
        if self._band_meter:
            self._band_meter.mark_gap()

    def set_overlap(self, overlaps: bool) -> None:
        hop = self._framing.hop if overlaps else self._framing.fft_size
        if not self._is_following:
            self._own_sweeper().set_hop(hop)
        if self._branch and self._follower:
            self._branch.stride = self._follower._framing.hop // hop if overlaps else 1
        if self._band_meter:
            self._band_meter.set_hop(hop)

    def squelch(self, measurements: Mapping[Channel, Measurement]) -> None:
        """Let the gates of silent channels skip most of their work until the power rises."""
        if self._gates:
            self._gates.squelch(_squelch_power(measurements[channel]) for channel in self._layouts)

    def running_total(self) -> RunningTotal:
        return RunningTotal(self._traces.total_so_far(), self._layouts)

    def take(
        self, impulses: Impulses, duration_s: float
    ) -> tuple[dict[Channel, ChannelSweeps], dict[Band, BandScan]]:
        if self._band_meter:
            self._band_meter.flush()
        for last_sweep in self._sweeper.flush() if self._sweeper else ():
            self._chain.add(last_sweep)
        tuning_spectrum = replace(self._tuning_spectrum(), impulses=impulses)
        self._traces.reset()
        self.screen.reset()
        scans = self._band_meter.take(duration_s, tuning_spectrum) if self._band_meter else {}
        sweeps = {
            channel: ChannelSweeps(
                self._framing,
                layout,
                self._observation.sample_rate_hz / layout.fft_size,
                self._observation.sweeps_for(channel),
                tuning_spectrum,
                groups,
            )
            for (channel, layout), groups in zip(
                self._layouts.items(), take_groups(self._gates) if self._gates else [], strict=True
            )
        }
        return sweeps, scans

    def _own_sweeper(self) -> Sweeper:
        self._sweeper = self._sweeper or Sweeper(self._sample_format, *self._framing)
        return self._sweeper

    def _tuning_spectrum(self) -> TuningSpectrum:
        traces, screen = self._traces, self.screen
        return TuningSpectrum(
            traces.average(),
            traces.max_hold(),
            traces.variance(),
            traces.mirror_covariance(),
            traces.frames,
            screen.kept_sweeps,
            screen.computed_frames,
            screen.clipped_sweeps,
            screen.invalid_sweeps,
            screen.impulsive_sweeps,
            traces.compared_sweeps,
            screen.clipped_values,
        )


def _squelch_power(measurement: Measurement) -> float:
    if not measurement.is_silent:
        return 0
    layout, tuning_spectrum = (
        measurement.channel_sweeps.layout,
        measurement.channel_sweeps.tuning_spectrum,
    )
    return layout.band_steps[0] * float(tuning_spectrum.average[layout.band].sum())
