"""Keeps the long max hold of each analog license, and adds its figures to the results."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from msgspec.structs import replace as amended

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.core.compliance.result import LongHoldFigures
from bandwarden.core.itu.emission_classes import class_settings
from bandwarden.core.meters.long_hold import LongHold
from bandwarden.core.meters.own_peaks import own_peaks

from .assessment import Assessment


@dataclass(slots=True)
class _Station:
    terms: object
    """All that the held peaks depend on. If any of it changes, the hold starts again."""
    hold: LongHold
    observed_s: float = 0.0
    """The hold's own clock, at the end of the latest observation."""
    reported_s: float | None = None
    oldest_sweep_s: float = 0.0
    """When the sweeps behind the latest estimate began."""


class LongHolds:
    """Outlives the monitor's meters, so retuning, a new gain or a new config loses no peaks."""

    def __init__(
        self, settings: MonitorSettings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._clock = clock
        self._stations: dict[str, _Station] = {}
        self.follow(settings)

    def follow(self, settings: MonitorSettings) -> None:
        """Keep the holds of the licenses that these settings leave as they were."""
        earlier, self._stations, measure = self._stations, {}, settings.measure
        for license in settings.licenses if measure.hold_s else ():
            held = [
                designator
                for designator in license.designators()
                if class_settings(designator, settings.classes, license.system).trace == "max_hold"
            ]
            if not held:
                continue
            terms = license.band_center_hz(held[-1]), held, measure.beta_pct, measure.hold_s
            station = earlier.get(license.id)
            if station is None or station.terms != terms:
                hold = LongHold(held[-1].necessary_bandwidth_hz, measure.beta_pct, measure.hold_s)
                station = _Station(terms, hold)
            self._stations[license.id] = station

    def add(self, assessments: list[Assessment]) -> list[Assessment]:
        """Hold the peaks of these assessments, and return them with the holds' figures."""
        now_s = self._clock()
        return [
            _held(station, each, now_s)
            if (station := self._stations.get(each.result.license))
            else each
            for each in assessments
        ]

    def hold_of(self, license_id: str) -> LongHold | None:
        station = self._stations.get(license_id)
        return station.hold if station else None


def _held(station: _Station, assessment: Assessment, now_s: float) -> Assessment:
    result, measurement, placement = assessment.result, assessment.measurement, assessment.placement
    # Time on other tunings and in outages counts too. A recording is read faster than it plays.
    away_s = 0 if station.reported_s is None else now_s - station.reported_s
    station.observed_s += max(result.duration_s, away_s)
    station.reported_s, ended_s = now_s, station.observed_s
    if measurement and measurement.estimate and measurement.channel.trace == "max_hold":
        peaks = None if placement.ambiguity else own_peaks(measurement, placement.offset_hz)
        started_s = ended_s - (result.gathered_s or result.duration_s)
        if result.gathered_s:  # it repeats earlier sweeps, and its age leaves out outages
            started_s = min(started_s, station.oldest_sweep_s)
        station.oldest_sweep_s = started_s
        station.hold.add(peaks, started_s, ended_s)
    if (held := station.hold.held(ended_s)) is None:
        return assessment
    figures = LongHoldFigures(
        held.hz and round(held.hz, 2),
        held.unconfirmed_hz and round(held.unconfirmed_hz, 2),
        round(held.duration_s, 1),
        held.intervals,
        held.skipped_intervals,
        held.is_truncated,
    )
    return replace(assessment, result=amended(result, long_hold=figures))
