"""Keeps each channel of a tuning on a framing that resolves its bursts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bandwarden.core.channel.channel import (
    Channel,
    Framing,
    Observation,
    choose_framings,
    short_framing,
    usable_sizes,
)

# However short a burst is, it fills one sweep. A length under this many says nothing more.
_FEWEST_MEASURED_SWEEPS = 1.5
_HYSTERESIS = 2


class Framings:
    """The framing of each channel, starting with `current` or else with the usual ones."""

    def __init__(
        self,
        channels: Sequence[Channel],
        observation: Observation,
        current: Mapping[Channel, Framing] | None = None,
    ) -> None:
        self._observation = observation
        self._usual = dict(zip(channels, choose_framings(channels, observation), strict=True))
        self._shared = sorted(set(self._usual.values()), reverse=True)
        self.current = dict(current or self._usual)
        self.plain = {
            channel: plain
            for channel in channels
            if channel.fixed_rbw_hz
            and (plain := replace(channel, fixed_rbw_hz=None)) in self._usual
        }
        """For a channel that differs from another only by its fixed RBW, that other one."""

    def duplicates(self) -> dict[Channel, Channel]:
        """Return the part of `plain` whose two channels have one framing, and one measurement."""
        return {c: p for c, p in self.plain.items() if self.current[c] == self.current[p]}

    def groups(self) -> dict[Framing, list[Channel]]:
        """Return the channels to measure with each framing."""
        groups: dict[Framing, list[Channel]] = {}
        duplicates = self.duplicates()
        for channel, framing in self.current.items():
            if channel not in duplicates:
                groups.setdefault(framing, []).append(channel)
        return groups

    def follow_bursts(self, channel: Channel, burst_samples: float) -> bool:
        """Choose the framing for bursts of this length, and return whether it has changed."""
        before = self.current[channel]
        self.current[channel] = self._resolving(channel, burst_samples)
        return self.current[channel] != before

    def _resolving(self, channel: Channel, burst_samples: float) -> Framing:
        """Return the finest framing that resolves the bursts, sparing another FFT if it can."""
        usual, current = self._usual[channel], self.current[channel]

        def resolves(framing: Framing) -> bool:
            if framing.shortest_burst_samples >= current.shortest_burst_samples:
                margin = 1 if framing == current else _HYSTERESIS
                return burst_samples >= margin * framing.shortest_burst_samples
            least = _FEWEST_MEASURED_SWEEPS * max(current.sweep_samples, current.fft_size / 2)
            return burst_samples >= max(least, _HYSTERESIS * framing.shortest_burst_samples)

        if resolves(usual) or channel.settings.pulsed:
            return usual
        sizes = [size for size in usable_sizes(channel, self._observation) if size < usual.fft_size]
        shared = (each for each in self._shared if each.fft_size in sizes and resolves(each))
        return next(shared, None) or short_framing(channel, self._observation)
