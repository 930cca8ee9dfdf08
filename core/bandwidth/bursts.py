"""A bursty licensee: its time on the air, the length of its bursts, and its sweeps so far."""

from dataclasses import replace

from .channel import Channel
from .measurement import Measurement, measure_channel
from .selection import Selection, select_on_air
from .sweeping import Piles, Sweeping, joined, merged
from .vacancy import is_plainly_vacant
from .view import noise_crest

_PULSED_CREST = 1.5  # over that of noise, within a sweep


class Gatherer:
    """Measures one channel, keeping its bursts from earlier observations until they are enough."""

    def __init__(self, channel: Channel, longest_s: float) -> None:
        self._channel, self._longest_s = channel, longest_s
        self._piles: Piles = {}
        self._age_s = 0.0
        self.burst_samples: float | None = None
        """How long the latest bursts were; 0 if shorter than a sweep, None without bursts."""

    def wait(self, seconds: float) -> None:
        self._age_s += seconds

    def measure(self, sweeping: Sweeping, duration_s: float) -> Measurement:
        self._age_s += duration_s
        if self._age_s > self._longest_s:
            self._piles = {}
        if is_plainly_vacant(self._channel, sweeping):
            selection = Selection.of_all(sweeping, is_vacant=True)
        else:
            selection = select_on_air(self._channel, sweeping)
        measurement = measure_channel(self._channel, sweeping, selection)
        self.burst_samples = None if measurement.is_silent else _burst_samples(sweeping, selection)
        if measurement.is_silent:
            measurement.on_air_share = 0.0
            return measurement
        if measurement.estimate or selection.bursts:
            share = _on_air_share(sweeping, selection)
            measurement = self._gather(sweeping, selection, measurement)
            if measurement.gathered_s is None:
                self._age_s = duration_s
            measurement.on_air_share = share if measurement.estimate else None
        return measurement

    def _gather(self, sweeping: Sweeping, selection: Selection, alone: Measurement) -> Measurement:
        earlier, self._piles = self._piles, {}
        if not selection.bursts or "few_sweeps" not in alone.flags or "clipping" in alone.flags:
            return alone
        piles, measurement = selection.piles, alone
        if earlier:
            both = (
                earlier
                | piles
                | {n: joined([earlier[n], piles[n]]) for n in earlier.keys() & piles}
            )
            selection = replace(selection, piles=both, pile=merged(both))
            together = measure_channel(self._channel, sweeping, selection)
            # A transmitter that has changed is not averaged with its past.
            if not (alone.estimate and together.estimate) or together.estimate.agrees_with(
                alone.estimate
            ):
                piles, measurement = both, together
                measurement.gathered_s = self._age_s
        if sum(pile.sweeps for pile in piles.values()) < sweeping.wanted_sweeps:
            self._piles = piles
        return measurement


def _on_air_share(sweeping: Sweeping, selection: Selection) -> float:
    if not selection.bursts:
        return 1.0
    solid = sum(pile.statistics.solid.sweeps for pile in selection.piles.values())
    return solid / sweeping.capture.sweeps


def _burst_samples(sweeping: Sweeping, selection: Selection) -> float | None:
    pile, framing = selection.pile, sweeping.framing
    if pile is None:
        return None
    statistics = pile.statistics
    crest = _PULSED_CREST * noise_crest(framing.frames_per_sweep)
    if statistics.peak_power.total > crest * statistics.power.total:
        return 0
    on_air_samples = statistics.solid.sweeps * framing.sweep_samples
    return on_air_samples / selection.bursts if selection.bursts else None
