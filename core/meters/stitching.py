"""Measures a steady emission that is wider than the receiver, from one tuning after another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bandwarden.core.bandwidth.measurement import Measurement, measure_channel
from bandwarden.core.bandwidth.selection import Selection
from bandwarden.core.channel._gate import Gates
from bandwarden.core.channel.channel import Channel, Framing, Observation
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, Fidelity, take_groups
from bandwarden.core.channel.layout import lay_out
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._screen import Screen
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import FFT_SIZES, MAX_FRAMES_PER_SWEEP, Sweeper
from bandwarden.core.spectrum.sweeps import Sweeps
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum
from bandwarden.core.spectrum.window import rbw_hz

from .passband import Seams

_STRIDE = 0.4  # of the passband, so that two tunings or more see each frequency
_MOST_STEPS = 128
_MOST_SWEEPS = 1000  # of each step, as all are kept until the last
_RBW_PER_SPAN = {"average": 0.002, "max_hold": 0.02}  # the first shows a television guard band
_SEAM_ERROR = 0.01  # of the width
_FIDELITY = Fidelity(uncertainty_db=3.0)  # the seams let a ghost through until it doubles a level
_MOST_SWING = 2.0  # of the power in the band from step to step; its square within a step
_TELLING_SHARE = 0.01
_FEWEST_CELLS = 50  # bins times frames of a sweep; over fewer, noise alone swings that much


@dataclass(frozen=True)
class Steps:
    count: int
    stride_hz: float
    passband_hz: float

    @property
    def offsets_hz(self) -> list[float]:
        return [(index - (self.count - 1) / 2) * self.stride_hz for index in range(self.count)]

    @property
    def span_hz(self) -> float:
        return (self.count - 1) * self.stride_hz + self.passband_hz

    def sweeps(self, channels: Sequence[Channel], observation: Observation) -> int:
        return min(max(map(observation.sweeps_for, channels)), _MOST_SWEEPS)

    def framing(self, channels: Sequence[Channel], observation: Observation) -> Framing:
        """The steps share the observation's time, but each has at least a frame for each sweep."""
        widest = max(channels, key=lambda channel: channel.span_hz)
        wanted_hz = _RBW_PER_SPAN[widest.trace] * widest.span_hz
        size = next(n for n in FFT_SIZES if rbw_hz(observation.sample_rate_hz, n) <= wanted_hz)
        frames = observation.frames(size) // (self.count * self.sweeps(channels, observation))
        return Framing(size, observation.hop(size), min(max(frames, 1), MAX_FRAMES_PER_SWEEP))

    def dwell_s(self, channels: Sequence[Channel], observation: Observation) -> float:
        samples = self.framing(channels, observation).sweep_samples
        return samples * self.sweeps(channels, observation) / observation.sample_rate_hz


def lay_steps(span_hz: float, room_hz: float, rate_hz: float, usable_share: float) -> Steps | None:
    """As many as cover the span, with the first and the last no more than `room_hz` apart."""
    coarsest_bins = FFT_SIZES[0]  # a stride is a whole number of bins at any size
    stride_hz = round(_STRIDE * usable_share * coarsest_bins) * rate_hz / coarsest_bins
    passband_hz = usable_share * rate_hz
    strides = min(math.ceil((span_hz - passband_hz) / stride_hz), int(room_hz // stride_hz))
    return Steps(strides + 1, stride_hz, passband_hz) if 0 < strides < _MOST_STEPS else None


class _Joined(TuningSpectrum):
    @cached_property
    def quiet_power(self) -> float:
        """No filter's stopband is in view, and between television channels little else is quiet."""
        return float(np.quantile(self.average, 0.02))


class Stitcher:
    """Serves one observation. Its nth sweep is made of the nth of every step."""

    def __init__(
        self,
        channels: Sequence[Channel],
        steps: Steps,
        sample_format: SampleFormat,
        observation: Observation,
    ) -> None:
        self._channels, self._steps, self._observation = channels, steps, observation
        self._framing = steps.framing(channels, observation)
        self._rows = steps.sweeps(channels, observation)
        self._sample_format, size = sample_format, self._framing.fft_size
        self._bin_hz = observation.sample_rate_hz / size
        reach = int(steps.passband_hz / 2 / self._bin_hz)
        self._usable = slice(size // 2 - reach, size // 2 + reach + 1)
        self._screen = Screen(size, sweeps_per_frame=1, drops_impulses=False)
        self._done: list[Sweeps] = []
        self._railed_values = 0
        self._seen = self._kept = 0  # sweeps of the step under way
        self._begin_step()

    @property
    def step(self) -> int:
        """The one that the next block must come from; `count` when all are done."""
        return len(self._done)

    def feed(self, block: bytes | memoryview) -> None:
        """What is left of the block at the end of a step is dropped."""
        for whole_batch in self._sweeper.feed(block):
            batch = whole_batch.first(self._rows - self._seen)
            kept = np.flatnonzero(Chain(self._framing.fft_size, self._screen).add(batch))
            self._railed_values += int(batch.clipped[kept].sum())
            rows = slice(self._kept, self._kept + len(kept))
            self._sweeps.mean[rows] = batch.mean[kept, self._usable]
            self._sweeps.peak[rows] = batch.peak[kept, self._usable]
            self._seen, self._kept = self._seen + len(batch.frames), rows.stop
            if self._seen == self._rows:
                self._done.append(self._sweeps.first(self._kept))
                self._begin_step()
                return

    def mark_gap(self) -> None:
        self._sweeper.mark_gap()

    def take(self) -> dict[Channel, Measurement]:
        """After the last step."""
        count = min(len(step.frames) for step in self._done)
        averages = [s.mean.sum(axis=0, dtype=float) / max(len(s.mean), 1) for s in self._done]
        seams = Seams(np.array(averages), round(self._steps.stride_hz / self._bin_hz))
        # A layout puts the center at half the number of bins, which is half a bin too high here.
        shift_hz = -self._bin_hz / 2
        joined = Sweeps(
            seams.join([step.mean[:count] for step in self._done]),
            seams.join([step.peak[:count] for step in self._done]),
            np.full(count, self._framing.frames_per_sweep, np.int64),
            np.zeros(count, np.int64),
        )
        framing, tuning_spectrum = self._framing, self._tuning_spectrum(joined)
        whole = Framing(
            seams.size, round(framing.hop * seams.size / framing.fft_size), framing.frames_per_sweep
        )
        measurements = {}
        for channel in self._channels:
            placed = replace(channel, offset_hz=channel.offset_hz + shift_hz)
            layout = lay_out(placed, whole, seams.size * self._bin_hz)
            gates = Gates([replace(layout, mirror=slice(0, 0))])
            Chain(seams.size, gates).add(joined)
            (groups,) = take_groups(gates)
            wanted = self._observation.sweeps_for(channel)
            channel_sweeps = ChannelSweeps(
                whole, layout, self._bin_hz, wanted, tuning_spectrum, groups, None, _FIDELITY
            )
            is_steady = not count or self._is_steady(seams, layout.band)
            measurements[channel] = _measure(channel, channel_sweeps, is_steady)
        return measurements

    def _begin_step(self) -> None:
        self._sweeper = Sweeper(self._sample_format, *self._framing)
        self._sweeps = Sweeps.zeros(self._rows, self._usable.stop - self._usable.start)
        self._seen = self._kept = 0

    def _tuning_spectrum(self, joined: Sweeps) -> TuningSpectrum:
        screen, count, nothing = self._screen, len(joined.frames), np.zeros(joined.mean.shape[1])
        return _Joined(
            average=joined.mean.sum(axis=0, dtype=float) / max(count, 1),
            held=joined.peak.max(axis=0, initial=0).astype(float),
            variance=nothing,  # these two find mirror images, which the seams have left out
            mirror_covariance=nothing,
            frames=int(joined.frames.sum()),
            sweeps=count,
            computed_frames=screen.computed_frames,
            clipped_sweeps=min(screen.clipped_sweeps, self._rows - count),
            invalid_sweeps=min(screen.invalid_sweeps, self._rows - count),
            impulsive_sweeps=0,
            railed_values=self._railed_values,
        )

    def _is_steady(self, seams: Seams, band: slice) -> bool:
        """The power in the band keeps its level within each step, and where two overlap."""
        in_band = np.zeros(seams.size, bool)
        in_band[band] = True
        masks = np.array([in_band[seams.place(i)] for i in range(self.step)]) & seams.is_clear
        levels, stride = seams.levels * masks, seams.place(1).start
        # Less moves no edge, or may be the image of a neighbor.
        least = _TELLING_SHARE * np.maximum(_STRIDE * levels.sum(), seams.levels.sum(axis=1))
        for step, mask, least_power in zip(self._done, masks, least, strict=True):
            powers = np.sort(step.mean @ mask)
            tenth = math.ceil(len(powers) / 10)
            weakest, strongest = powers[:tenth].mean(), powers[-tenth:].mean()
            is_smooth = mask.sum() * self._framing.frames_per_sweep >= _FEWEST_CELLS
            if is_smooth and strongest > max(_MOST_SWING**2 * weakest, least_power):
                return False
        both = seams.is_clear[stride:] & seams.is_clear[:-stride]
        lower, higher = np.sort([levels[:-1, stride:] @ both, levels[1:, :-stride] @ both], axis=0)
        return not (higher > np.max([_MOST_SWING * lower, least[1:], least[:-1]], axis=0)).any()


def _measure(channel: Channel, channel_sweeps: ChannelSweeps, is_steady: bool) -> Measurement:
    if not is_steady:  # its pieces are from different times, so they add up to nothing true
        return Measurement(
            channel, channel_sweeps, channel_sweeps.tuning_spectrum.flags | {"stitched", "unsteady"}
        )
    measurement = measure_channel(channel, channel_sweeps, Selection.of_all(channel_sweeps))
    measurement.flags.add("stitched")
    if measurement.is_silent:
        measurement.on_air_share = 0.0
    if estimate := measurement.estimate:
        measurement.on_air_share = 1.0
        measurement.estimate = replace(
            estimate,
            low_hz=(1 - _SEAM_ERROR) * estimate.low_hz,
            high_hz=estimate.high_hz and (1 + _SEAM_ERROR) * estimate.high_hz,
        )
    return measurement
