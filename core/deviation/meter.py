"""Measures the deviation of all analog FM channels of one tuning, within a budget of work."""

import math
from collections.abc import Iterable

from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.channel.deviation import WINDOW_S, DeviationReading, is_analog_fm
from bandwarden.core.spectrum.formats import SampleFormat

from .frames import Frames
from .group import ChannelGroup
from .method import Method

# Work is counted in samples of a frame's FFT, so that results do not depend on the computer.
_WORK_PER_DEMODULATED_SAMPLE = 8
_WORK_PER_FRAME = 100_000
_WORK_PER_CHANNEL_S, _MOST_WORK_PER_S = 5e5, 4e6
_STARTING_WORK = 55e6  # covers one channel for ten seconds at 2.4 MS/s
_MOST_SAVED_S = 1.0
_FEWEST_FRAMES = 12  # in an interval, and in ten seconds, whatever they cost
_LONGEST_INTERVAL_S = 10.0
_LEAST_RATE_HZ = 4000.0

_Place = tuple[float, float]


class DeviationMeter:
    """Demodulates broadcast stations all the time, and other channels as often as it can afford."""

    def __init__(
        self, channels: Iterable[Channel], sample_format: SampleFormat, observation: Observation
    ) -> None:
        rate_hz = observation.sample_rate_hz
        self._frames = Frames(sample_format, max(rate_hz, _LEAST_RATE_HZ))
        self._bin_hz = rate_hz / self._frames.fft_size
        self._channels = [
            channel
            for channel in channels
            if is_analog_fm(channel.settings.emission_class)
            and rate_hz >= max(channel.necessary_bandwidth_hz / 2, _LEAST_RATE_HZ)
        ]
        interval_s = min(observation.duration_s, _LONGEST_INTERVAL_S)
        self._longest_step = interval_s / WINDOW_S / _FEWEST_FRAMES
        self.reset()

    def reset(self) -> None:
        by_method: dict[Method, list[Channel]] = {}
        for channel in {_place(each): each for each in self._channels}.values():
            by_method.setdefault(Method.of(channel.necessary_bandwidth_hz), []).append(channel)
        self._groups = [ChannelGroup(*each, self._bin_hz) for each in by_method.items()]
        self._has_broadcast = any(method.is_broadcast for method in by_method)
        places = sum(map(len, by_method.values()))
        self._work_per_s = min(places * _WORK_PER_CHANNEL_S, _MOST_WORK_PER_S)
        self._credit, self._step = _STARTING_WORK, 0
        self._seen = self._examined = 0
        self._frames.free()

    def feed(self, block: bytes | memoryview) -> None:
        for _ in self._frames.cut(block) if self._groups else ():
            self._seen, self._step = self._seen + 1, self._step + 1
            if self._credit < _MOST_SAVED_S * self._work_per_s:
                self._credit += WINDOW_S * self._work_per_s
            is_due = self._credit > 0 or self._step + 1 > self._longest_step
            if is_due or self._has_broadcast:
                self._examine(is_due)

    def mark_gap(self) -> None:
        self._frames.mark_gap()

    def suspend(self) -> None:
        self._frames.free()

    def wait(self, seconds: float) -> None:
        for group in self._groups:
            group.wait(seconds)

    def take(self, duration_s: float) -> dict[Channel, DeviationReading]:
        """Return the reading of each channel that had a usable window since the last call."""
        share = max(self._examined, 1) / max(self._seen, 1)
        self._seen = self._examined = 0
        readings = {
            _place(channel): reading
            for group in self._groups
            for channel, reading in zip(
                group.channels,
                group.take(duration_s, 1.0 if group.method.is_broadcast else share),
                strict=True,
            )
        }
        return {c: reading for c in self._channels if (reading := readings[_place(c)])}

    def _examine(self, is_due: bool) -> None:
        spectrum, demodulated = self._frames.spectrum(), 0
        for group in self._groups:
            if not math.isfinite(spectrum.total_power):
                group.skip()
            elif group.method.is_broadcast:
                group.examine(spectrum)
            elif is_due:
                demodulated += group.examine(spectrum)
        if is_due:
            work = _WORK_PER_FRAME + self._frames.fft_size * (not self._has_broadcast)
            work += _WORK_PER_DEMODULATED_SAMPLE * demodulated
            self._credit = max(self._credit - work, -_MOST_SAVED_S * self._work_per_s)
            self._examined, self._step = self._examined + 1, 0


def _place(channel: Channel) -> _Place:
    """Return what sets a channel's IQ apart. Its RBW and its class do not."""
    return channel.offset_hz, channel.necessary_bandwidth_hz
