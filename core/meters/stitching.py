"""Measures a steady emission that is wider than the captured band by stitching tunings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement, measure_channel
from bandwarden.core.bandwidth.pipeline.on_air import Selection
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

from .passband import TuningJoiner

_STRIDE = 0.4  # of the passband, so that at least two tunings cover each frequency
_MOST_STEPS = 128
_MOST_SWEEPS = 1000  # per step, because all sweeps are kept until the last step ends
_RBW_PER_SPAN = {"average": 0.002, "max_hold": 0.02}  # 0.002 resolves a television guard band
_SEAM_ERROR = 0.01  # of the width
# Stitching rejects a receiver artifact only once it doubles a level.
_FIDELITY = Fidelity(uncertainty_db=3.0)
# The band's power may change by this factor between steps, and by its square within a step.
_MOST_SWING = 2.0
_SIGNIFICANT_SHARE = 0.01
_FEWEST_CELLS = 50  # bins times frames in a sweep; with fewer, noise alone varies that much


@dataclass(frozen=True)
class Steps:
    """The evenly spaced tunings that cover one wide span."""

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
        """Return a framing that divides the observation's time among the steps.

        Each sweep has at least one frame, even if that takes longer.
        """
        widest = max(channels, key=lambda channel: channel.span_hz)
        wanted_hz = _RBW_PER_SPAN[widest.trace] * widest.span_hz
        size = next(n for n in FFT_SIZES if rbw_hz(observation.sample_rate_hz, n) <= wanted_hz)
        frames = observation.frames(size) // (self.count * self.sweeps(channels, observation))
        return Framing(size, observation.hop(size), min(max(frames, 1), MAX_FRAMES_PER_SWEEP))

    def dwell_s(self, channels: Sequence[Channel], observation: Observation) -> float:
        samples = self.framing(channels, observation).sweep_samples
        return samples * self.sweeps(channels, observation) / observation.sample_rate_hz


def lay_steps(span_hz: float, room_hz: float, rate_hz: float, usable_share: float) -> Steps | None:
    """Return the steps that cover the span, with the first and last at most `room_hz` apart.

    Returns None if that takes only one step, or too many.
    """
    coarsest_bins = FFT_SIZES[0]  # a stride is a whole number of bins at any size
    stride_hz = round(_STRIDE * usable_share * coarsest_bins) * rate_hz / coarsest_bins
    passband_hz = usable_share * rate_hz
    strides = min(math.ceil((span_hz - passband_hz) / stride_hz), int(room_hz // stride_hz))
    return Steps(strides + 1, stride_hz, passband_hz) if 0 < strides < _MOST_STEPS else None


class _JoinedSpectrum(TuningSpectrum):
    @cached_property
    def quiet_power(self) -> float:
        """Use a low quantile: no stop band is in view, and little is quiet between TV channels."""
        return float(np.quantile(self.average, 0.02))


class Stitcher:
    """Measures one observation. Its nth sweep is joined from the nth sweep of every step."""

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
        self._clipped_values = 0
        self._seen = self._kept = 0  # sweeps of the current step
        self._begin_step()

    @property
    def step(self) -> int:
        """The step that the next block must come from, or the number of steps when all are done."""
        return len(self._done)

    def feed(self, block: bytes | memoryview) -> None:
        """Add samples to the current step. When the step is complete, the rest is dropped."""
        for whole_batch in self._sweeper.feed(block):
            batch = whole_batch.first(self._rows - self._seen)
            kept = np.flatnonzero(Chain(self._framing.fft_size, self._screen).add(batch))
            self._clipped_values += int(batch.clipped[kept].sum())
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
        """Join the steps and measure each channel. Call it after the last step."""
        count = min(len(step.frames) for step in self._done)
        averages = [s.mean.sum(axis=0, dtype=float) / max(len(s.mean), 1) for s in self._done]
        joiner = TuningJoiner(np.array(averages), round(self._steps.stride_hz / self._bin_hz))
        # A layout puts the center at half the number of bins, which is half a bin too high here.
        shift_hz = -self._bin_hz / 2
        joined = Sweeps(
            joiner.join([step.mean[:count] for step in self._done]),
            joiner.join([step.peak[:count] for step in self._done]),
            np.full(count, self._framing.frames_per_sweep, np.int64),
            np.zeros(count, np.int64),
        )
        framing, tuning_spectrum = self._framing, self._tuning_spectrum(joined)
        whole = Framing(
            joiner.size,
            round(framing.hop * joiner.size / framing.fft_size),
            framing.frames_per_sweep,
        )
        measurements = {}
        for channel in self._channels:
            placed = replace(channel, offset_hz=channel.offset_hz + shift_hz)
            layout = lay_out(placed, whole, joiner.size * self._bin_hz)
            gates = Gates([replace(layout, mirror=slice(0, 0))])
            Chain(joiner.size, gates).add(joined)
            (groups,) = take_groups(gates)
            wanted = self._observation.sweeps_for(channel)
            channel_sweeps = ChannelSweeps(
                whole, layout, self._bin_hz, wanted, tuning_spectrum, groups, None, _FIDELITY
            )
            is_steady = not count or self._is_steady(joiner, layout.band)
            measurements[channel] = _measure(channel, channel_sweeps, is_steady)
        return measurements

    def _begin_step(self) -> None:
        self._sweeper = Sweeper(self._sample_format, *self._framing)
        self._sweeps = Sweeps.zeros(self._rows, self._usable.stop - self._usable.start)
        self._seen = self._kept = 0

    def _tuning_spectrum(self, joined: Sweeps) -> TuningSpectrum:
        screen, count, zeros = self._screen, len(joined.frames), np.zeros(joined.mean.shape[1])
        return _JoinedSpectrum(
            average=joined.mean.sum(axis=0, dtype=float) / max(count, 1),
            held=joined.peak.max(axis=0, initial=0).astype(float),
            variance=zeros,  # these two serve to find mirror images, which joining has removed
            mirror_covariance=zeros,
            frames=int(joined.frames.sum()),
            sweeps=count,
            computed_frames=screen.computed_frames,
            clipped_sweeps=min(screen.clipped_sweeps, self._rows - count),
            invalid_sweeps=min(screen.invalid_sweeps, self._rows - count),
            impulsive_sweeps=0,
            clipped_values=self._clipped_values,
        )

    def _is_steady(self, joiner: TuningJoiner, band: slice) -> bool:
        """Whether the band's power is constant within each step and where two steps overlap."""
        in_band = np.zeros(joiner.size, bool)
        in_band[band] = True
        masks = np.array([in_band[joiner.place(i)] for i in range(self.step)]) & joiner.is_clear
        levels, stride = joiner.levels * masks, joiner.place(1).start
        # Less power than this does not move an edge, or may be the image of a neighbor.
        least = _SIGNIFICANT_SHARE * np.maximum(_STRIDE * levels.sum(), joiner.levels.sum(axis=1))
        for step, mask, least_power in zip(self._done, masks, least, strict=True):
            powers = np.sort(step.mean @ mask)
            tenth = math.ceil(len(powers) / 10)
            weakest, strongest = powers[:tenth].mean(), powers[-tenth:].mean()
            is_smooth = mask.sum() * self._framing.frames_per_sweep >= _FEWEST_CELLS
            if is_smooth and strongest > max(_MOST_SWING**2 * weakest, least_power):
                return False
        both = joiner.is_clear[stride:] & joiner.is_clear[:-stride]
        lower, higher = np.sort([levels[:-1, stride:] @ both, levels[1:, :-stride] @ both], axis=0)
        return not (higher > np.max([_MOST_SWING * lower, least[1:], least[:-1]], axis=0)).any()


def _measure(channel: Channel, channel_sweeps: ChannelSweeps, is_steady: bool) -> Measurement:
    # The steps were taken at different times, so their joined trace is meaningless.
    if not is_steady:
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
