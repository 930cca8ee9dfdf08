"""Measures many channels of one capture, with one FFT for all that share a framing."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..modulation.examiner import Examiner, Traces
from ..spectrum._screen import Screen
from ..spectrum._traces import MirrorAccumulator
from ..spectrum.formats import SampleFormat
from ..spectrum.sweeper import Sweeper
from ..spectrum.sweeps import Sweeps
from ._gate import Gate, Gates
from .bursts import Gatherer
from .channel import Channel, Framing, Observation, choose_framings, short_framing
from .layout import lay_out
from .measurement import Measurement
from .sweeping import Capture, Pile, Sweeping

_WIDEST_BESIDE_IMPULSES = 0.6  # of the capture; a wider emission's own bursts look like them


class Meter:
    def __init__(
        self, channels: Sequence[Channel], sample_format: SampleFormat, observation: Observation
    ) -> None:
        self._sample_format, self._observation = sample_format, observation
        self._usual = dict(zip(channels, choose_framings(channels, observation), strict=True))
        self._framings = dict(self._usual)
        self._gatherers = {c: Gatherer(c, observation.gather_s) for c in channels}
        self._resolutions: dict[Framing, _Resolution] = {}
        self._examiner = Examiner(channels, sample_format, observation.sample_rate_hz)
        self._arrange()
        self.has_reframed = False
        """Whether the last observation has changed the frames of a channel."""

    def feed(self, block: bytes | memoryview) -> None:
        for part in self._examiner.stretches.cut(block):
            for resolution in self._resolutions.values():
                resolution.add(resolution.sweeper.feed(part))
            if self._examiner.stretches.is_full:
                self._close_stretch()

    def mark_gap(self) -> None:
        self._close_stretch(continues=False)
        for resolution in self._resolutions.values():
            resolution.sweeper.mark_gap()

    def take(self, duration_s: float) -> dict[Channel, Measurement]:
        """Measure all that was fed since the last call. A frame under way counts next time."""
        self._close_stretch()
        measurements = {
            channel: self._gatherers[channel].measure(sweeping, duration_s)
            for resolution in self._resolutions.values()
            for channel, sweeping in resolution.take().items()
        }
        self._examiner.examine(measurements, duration_s)
        self.has_reframed = False
        for channel, gatherer in self._gatherers.items():
            samples, usual = gatherer.burst_samples, self._usual[channel]
            if samples is not None and samples < usual.shortest_burst_samples:
                self._reframe(channel, short_framing(channel, self._observation))
            elif samples is not None and samples > 2 * usual.shortest_burst_samples:
                self._reframe(channel, usual)
        if self.has_reframed:
            self._arrange()
        return measurements

    def start_over(self) -> None:
        """Forget the samples so far, but keep the framings that they led to."""
        self._gatherers = {c: Gatherer(c, self._observation.gather_s) for c in self._gatherers}
        self._resolutions = {}
        self._examiner.forget()
        self._arrange()

    def rest(self) -> None:
        """After `take`: free the FFTs and the gates until `resume`. Gathered sweeps stay."""
        self._resolutions = {}
        self._examiner.drop_samples()

    def resume(self, away_s: float) -> None:
        for gatherer in self._gatherers.values():
            gatherer.wait(away_s)
        self._examiner.wait(away_s)
        self._arrange()

    def _close_stretch(self, continues: bool = True) -> None:
        self._examiner.close_stretch([r.so_far() for r in self._resolutions.values()], continues)

    def _reframe(self, channel: Channel, framing: Framing) -> None:
        if framing != self._framings[channel]:
            self._framings[channel], self.has_reframed = framing, True
            self._gatherers[channel] = Gatherer(channel, self._observation.gather_s)

    def _arrange(self) -> None:
        groups: dict[Framing, list[Channel]] = {}
        for channel, framing in self._framings.items():
            groups.setdefault(framing, []).append(channel)
        self._resolutions = {
            framing: self._resolutions.get(framing)
            or _Resolution(framing, self._sample_format, self._observation, group)
            for framing, group in groups.items()
        }
        for framing, group in groups.items():
            self._resolutions[framing].watch(group)


class _Resolution:
    def __init__(
        self,
        framing: Framing,
        sample_format: SampleFormat,
        observation: Observation,
        channels: list[Channel],
    ) -> None:
        self.sweeper = Sweeper(sample_format, *framing)
        self._framing, self._observation = framing, observation
        widest_hz = max(channel.necessary_bandwidth_hz for channel in channels)
        self._screen = Screen(
            framing.fft_size,
            sweeps_per_frame=framing.fft_size / framing.hop / framing.frames_per_sweep,
            drops_impulses=widest_hz < _WIDEST_BESIDE_IMPULSES * observation.sample_rate_hz,
        )
        self._traces = MirrorAccumulator(framing.fft_size)
        self._kept = np.zeros(self.sweeper.batch_rows, np.uint8)
        self._railed_values = 0

    def watch(self, channels: list[Channel]) -> None:
        rate_hz = self._observation.sample_rate_hz
        self._layouts = {channel: lay_out(channel, self._framing, rate_hz) for channel in channels}
        self._gate_of = {channel: Gate(layout) for channel, layout in self._layouts.items()}
        self._gates = Gates(self._gate_of.values())

    def add(self, batches: Iterable[Sweeps]) -> None:
        for batch in batches:
            self._screen.judge(batch, self._kept)
            self._railed_values += int(batch.clipped @ self._kept[: len(batch.clipped)])
            self._traces.add(batch, self._kept)
            self._gates.add(batch, self._kept)

    def so_far(self) -> Traces:
        total = self._traces.average() * self._traces.frames
        return Traces(total, self._layouts, self._screen.clipped_sweeps)

    def take(self) -> dict[Channel, Sweeping]:
        self.add(self.sweeper.flush())
        capture = self._capture()
        self._traces.reset()
        self._screen.reset()
        self._railed_values = 0
        return {
            channel: Sweeping(
                self._framing,
                layout,
                self._observation.sample_rate_hz / layout.fft_size,
                self._observation.sweeps_for(channel),
                capture,
                {number: Pile(*fields) for number, fields in self._gate_of[channel].take().items()},
            )
            for channel, layout in self._layouts.items()
        }

    def _capture(self) -> Capture:
        traces, screen = self._traces, self._screen
        return Capture(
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
            self._railed_values,
        )
