"""Measures many channels of one capture, with one FFT for all that share a framing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..modulation.examiner import Examiner, Traces
from ..spectrum._chain import Chain
from ..spectrum._screen import Screen
from ..spectrum._traces import MirrorAccumulator
from ..spectrum.formats import SampleFormat
from ..spectrum.sweeper import Sweeper
from ._gate import Gates
from .bursts import Gatherer
from .channel import Channel, Framing, Observation, choose_framings, short_framing
from .layout import lay_out
from .measurement import Measurement
from .sweeping import Capture, Sweeping, combined, take_piles

_WIDEST_BESIDE_IMPULSES = 0.6  # of the capture; a wider emission's own bursts look like them


class Meter:
    def __init__(
        self,
        channels: Sequence[Channel],
        sample_format: SampleFormat,
        observation: Observation,
        framings: Mapping[Channel, Framing] | None = None,
    ) -> None:
        self._sample_format, self._observation = sample_format, observation
        self._usual = dict(zip(channels, choose_framings(channels, observation), strict=True))
        self._framings = dict(framings or self._usual)
        self._gatherers = {c: Gatherer(c, observation.gather_s) for c in channels}
        self._resolutions: dict[Framing, _Resolution] = {}
        # A channel that differs from another only by its RBW has the same IQ.
        self._plain = {
            channel: plain
            for channel in channels
            if channel.fixed_rbw_hz
            and (plain := replace(channel, fixed_rbw_hz=None)) in self._usual
        }
        examined = [channel for channel in self._usual if channel not in self._plain]
        self._examiner = Examiner(examined, sample_format, observation.sample_rate_hz)
        self._overlaps = True
        self._arrange()
        self.has_reframed = False
        """Whether the last observation has changed the frames of a channel."""

    @property
    def longest_frame(self) -> int:
        return max((framing.fft_size for framing in self._framings.values()), default=0)

    def fork(self) -> "Meter":
        """One with the same frames, to be fed other samples and handed back to `take`."""
        return Meter(list(self._usual), self._sample_format, self._observation, self._framings)

    def set_overlap(self, overlaps: bool) -> None:
        self._overlaps = overlaps
        for framing, resolution in self._resolutions.items():
            resolution.sweeper.set_hop(framing.hop if overlaps else framing.fft_size)

    def feed(self, block: bytes | memoryview) -> None:
        for part in self._examiner.stretches.cut(block):
            for resolution in self._resolutions.values():
                resolution.sweeper.pour(part, resolution.chain)
            if self._examiner.stretches.is_full:
                self._close_stretch()

    def mark_gap(self) -> None:
        self._close_stretch(continues=False)
        for resolution in self._resolutions.values():
            resolution.sweeper.mark_gap()

    def take(
        self, duration_s: float, helpers: Sequence["Meter"] = ()
    ) -> dict[Channel, Measurement]:
        """Measure all that was fed since the last call. A frame under way counts next time."""
        shares = [meter._sweepings() for meter in (self, *helpers)]
        for helper in helpers:
            self._examiner.stretches.absorb(helper._examiner.stretches)
        measurements = {
            channel: self._gatherers[channel].measure(sweeping, duration_s)
            for channel, sweeping in combined(shares).items()
        }
        self._examiner.examine(measurements, duration_s)
        for channel, plain in self._plain.items():
            if channel not in self._twins:
                measurements[channel].appearance = measurements[plain].appearance
        for resolution in self._resolutions.values():
            resolution.doze(measurements)
        self.has_reframed = False
        for channel, framing in self._framings.items():
            twin = self._twins.get(channel, channel)
            measurements[channel] = measurements[twin]
            wanted = self._framing_for(channel, self._gatherers[twin].burst_samples) or framing
            if wanted != framing:
                self._framings[channel], self.has_reframed = wanted, True
                self._gatherers[channel] = Gatherer(channel, self._observation.gather_s)
        if self.has_reframed:
            self._arrange()
        else:
            self._listen()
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
        clipped_sweeps = sum(each.screen.clipped_sweeps for each in self._resolutions.values())
        self._examiner.close_stretch(clipped_sweeps, continues)

    def _listen(self) -> None:
        self._examiner.listen(each.so_far() for each in self._resolutions.values())

    def _sweepings(self) -> dict[Channel, Sweeping]:
        self._close_stretch()
        return {c: s for each in self._resolutions.values() for c, s in each.take().items()}

    def _framing_for(self, channel: Channel, burst_samples: float | None) -> Framing | None:
        usual = self._usual[channel]
        if burst_samples is None or not self._overlaps:  # another FFT would not be afforded
            return None
        if burst_samples < usual.shortest_burst_samples:
            return short_framing(channel, self._observation)
        return usual if burst_samples > 2 * usual.shortest_burst_samples else None

    def _arrange(self) -> None:
        # A channel that asks for the RBW that its plain twin has anyway is measured once.
        self._twins = {
            c: p for c, p in self._plain.items() if self._framings[c] == self._framings[p]
        }
        groups: dict[Framing, list[Channel]] = {}
        for channel, framing in self._framings.items():
            if channel not in self._twins:
                groups.setdefault(framing, []).append(channel)
        self._resolutions = {
            framing: self._resolutions.get(framing)
            or _Resolution(framing, self._sample_format, self._observation, group)
            for framing, group in groups.items()
        }
        for framing, group in groups.items():
            self._resolutions[framing].watch(group)
        self.set_overlap(self._overlaps)
        self._listen()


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
        self.screen = Screen(
            framing.fft_size,
            sweeps_per_frame=framing.fft_size / framing.hop / framing.frames_per_sweep,
            drops_impulses=widest_hz < _WIDEST_BESIDE_IMPULSES * observation.sample_rate_hz,
        )
        self._traces = MirrorAccumulator(framing.fft_size)

    def watch(self, channels: list[Channel]) -> None:
        rate_hz = self._observation.sample_rate_hz
        self._layouts = {channel: lay_out(channel, self._framing, rate_hz) for channel in channels}
        self._gates = Gates(self._layouts.values())
        self.chain = Chain(self._framing.fft_size, self.screen, self._traces, self._gates)

    def doze(self, measurements: Mapping[Channel, Measurement]) -> None:
        """Spare the gates of silent channels, until their power rises."""
        self._gates.doze(_waking_power(measurements[channel]) for channel in self._layouts)

    def so_far(self) -> Traces:
        return Traces(self._traces.total_so_far(), self._layouts)

    def take(self) -> dict[Channel, Sweeping]:
        for last_sweep in self.sweeper.flush():
            self.chain.add(last_sweep)
        capture = self._capture()
        self._traces.reset()
        self.screen.reset()
        return {
            channel: Sweeping(
                self._framing,
                layout,
                self._observation.sample_rate_hz / layout.fft_size,
                self._observation.sweeps_for(channel),
                capture,
                piles,
            )
            for (channel, layout), piles in zip(
                self._layouts.items(), take_piles(self._gates), strict=True
            )
        }

    def _capture(self) -> Capture:
        traces, screen = self._traces, self.screen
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
            traces.compared_sweeps,
            screen.railed_values,
        )


def _waking_power(measurement: Measurement) -> float:
    if not measurement.is_silent:
        return 0
    layout, capture = measurement.sweeping.layout, measurement.sweeping.capture
    return layout.band_steps[0] * float(capture.average[layout.band].sum())
