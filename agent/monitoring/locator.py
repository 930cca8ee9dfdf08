"""Keeps the channels of one tuning on their stations."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from bandwarden.agent.planning.plan import MonitoredEmission, Plan
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel
from bandwarden.core.clock.assignment import Assignment
from bandwarden.core.clock.candidates import Observed
from bandwarden.core.clock.placement import Placement, Placer
from bandwarden.core.clock.tracker import ClockTracker


def assignment_of(monitored: MonitoredEmission) -> Assignment:
    center_hz = float(monitored.license.band_center_hz(monitored.designator))
    return Assignment.of(monitored.license, center_hz, monitored.channel)


def assignments_of(emissions: Iterable[MonitoredEmission]) -> dict[str, Assignment]:
    """Return each license's band by its id. It is that of the last emission, the widest."""
    return {monitored.license.id: assignment_of(monitored) for monitored in emissions}


class Locator:
    """Moves each license's channels by the clock's error and the transmitter's own offset."""

    def __init__(self, plan: Plan, clock: ClockTracker) -> None:
        self._licensed, self._clock = plan, clock
        self._bands = assignments_of(each for each in plan.emissions if each.in_range)
        self._shifts_hz = dict.fromkeys(self._bands, 0.0)
        self.plan = plan
        """The plan with its channels where they are to be measured next."""
        self._move({name: band.shift_hz(clock.expected.ppm) for name, band in self._bands.items()})

    def locate(
        self, measurements: Mapping[Channel, Measurement], duration_s: float
    ) -> dict[str, Placement]:
        """Return how each license was placed in this interval, and update `plan` for the next."""
        observations = {
            name: Observed(measurements[each.channel], self._shifts_hz[name])
            for each in self.plan.emissions
            if (name := each.license.id) in self._bands and each.in_range
        }
        self._clock.update(
            {self._bands[name]: observed for name, observed in observations.items()}, duration_s
        )
        placer = Placer(self._clock, self._clock.candidates)
        placements = {
            name: placer.place(self._bands[name], observed)
            for name, observed in observations.items()
        }
        self._move({name: each.next_shift_hz for name, each in placements.items()})
        return placements

    def _move(self, shifts_hz: dict[str, float]) -> None:
        half_hz, emissions = self.plan.observation.sample_rate_hz / 2, self._licensed.emissions
        # A channel cannot be laid out beyond the captured band.
        shifts_hz = shifts_hz | {
            name: self._shifts_hz[name]
            for each in emissions
            if each.in_range
            and abs(each.channel.offset_hz + shifts_hz[name := each.license.id]) >= half_hz
        }
        if shifts_hz != self._shifts_hz:
            self._shifts_hz = shifts_hz
            moved = [_moved(each, shifts_hz.get(each.license.id, 0)) for each in emissions]
            self.plan = replace(self._licensed, emissions=moved)


def _moved(monitored: MonitoredEmission, shift_hz: float) -> MonitoredEmission:
    channel = replace(monitored.channel, offset_hz=monitored.channel.offset_hz + shift_hz)
    return replace(monitored, channel=channel) if shift_hz else monitored
