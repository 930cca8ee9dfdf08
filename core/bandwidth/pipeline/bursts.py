"""Measures an intermittent transmitter: its time on air, burst length and accumulated sweeps."""

from dataclasses import replace

from bandwarden.core.bandwidth.selection.vacancy import is_clearly_vacant
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import noise_crest
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, SweepGroups, joined, merged

from .measurement import Measurement, measure_channel
from .on_air import Selection, select_on_air

# Pulses that fall in every sweep exceed the crest factor of noise within a sweep by this factor.
_PULSED_CREST = 1.5


class BurstAccumulator:
    """Measures one channel, accumulating bursts across observations until it has enough sweeps."""

    def __init__(self, channel: Channel, longest_s: float) -> None:
        self._channel, self._longest_s = channel, longest_s
        self._groups: SweepGroups = {}
        self._age_s = 0.0
        self.burst_samples: float | None = None
        """The latest bursts' mean length: 0 if shorter than a sweep, None without bursts."""

    def wait(self, seconds: float) -> None:
        """Count time in which the channel was not observed toward the age of the kept sweeps."""
        self._age_s += seconds

    def skip(self, seconds: float) -> None:
        """Count an observation in which the channel is known to have been silent."""
        self.wait(seconds)
        self.burst_samples = None

    def measure(self, channel_sweeps: ChannelSweeps, duration_s: float) -> Measurement:
        self._age_s += duration_s
        if self._age_s > self._longest_s:
            self._groups = {}
        if is_clearly_vacant(self._channel, channel_sweeps):
            selection = Selection.of_all(channel_sweeps, is_vacant=True)
        else:
            selection = select_on_air(self._channel, channel_sweeps)
        measurement = measure_channel(self._channel, channel_sweeps, selection)
        self.burst_samples = (
            None if measurement.is_silent else _burst_samples(channel_sweeps, selection)
        )
        if measurement.is_silent:
            measurement.on_air_share = 0.0
            return measurement
        share = _on_air_share(channel_sweeps, selection)
        measurement = self._accumulate(channel_sweeps, selection, measurement)
        if measurement.gathered_s is None:
            self._age_s = duration_s
        measurement.on_air_share = share if measurement.estimate else None
        return measurement

    def _accumulate(
        self, channel_sweeps: ChannelSweeps, selection: Selection, alone: Measurement
    ) -> Measurement:
        earlier, self._groups = self._groups, {}
        if not selection.bursts or "few_sweeps" not in alone.flags or "clipping" in alone.flags:
            return alone
        groups, measurement = selection.groups, alone
        if earlier:
            both = (
                earlier
                | groups
                | {n: joined([earlier[n], groups[n]]) for n in earlier.keys() & groups}
            )
            selection = replace(selection, groups=both, group=merged(both))
            together = measure_channel(self._channel, channel_sweeps, selection)
            # If the transmitter has changed, its earlier sweeps are not averaged with the new ones.
            if not (alone.estimate and together.estimate) or together.estimate.agrees_with(
                alone.estimate
            ):
                groups, measurement = both, together
                measurement.gathered_s = self._age_s
        if sum(group.sweeps for group in groups.values()) < channel_sweeps.wanted_sweeps:
            self._groups = groups
        return measurement


def _on_air_share(channel_sweeps: ChannelSweeps, selection: Selection) -> float:
    if not selection.bursts:
        return 1.0
    solid = sum(group.statistics.solid.sweeps for group in selection.groups.values())
    return solid / channel_sweeps.tuning_spectrum.sweeps


def _burst_samples(channel_sweeps: ChannelSweeps, selection: Selection) -> float | None:
    group, framing = selection.group, channel_sweeps.framing
    if group is None:
        return None
    statistics = group.statistics
    crest = _PULSED_CREST * noise_crest(framing.frames_per_sweep)
    if statistics.peak_power.total > crest * statistics.power.total:
        return 0
    on_air_samples = statistics.solid.sweeps * framing.sweep_samples
    return on_air_samples / selection.bursts if selection.bursts else None
