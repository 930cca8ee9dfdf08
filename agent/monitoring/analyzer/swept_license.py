"""Assesses one license from an analyzer's sweeps, whether live or from a trace file."""

import math
from collections.abc import Callable
from dataclasses import replace

from msgspec.structs import replace as amended

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, best_of, judge
from bandwarden.agent.monitoring.locator import assignment_of
from bandwarden.agent.planning.plan import MonitoredEmission
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel
from bandwarden.core.clock.assignment import Assignment
from bandwarden.core.clock.candidates import Observed
from bandwarden.core.clock.placement import Placement, Placer
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.compliance.context import SensorAccuracy
from bandwarden.core.compliance.verdict import unmeasured_checks
from bandwarden.core.itu.designator import Designator
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import terms_of
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.meters.swept.meter import SweptMeter

_NEIGHBORHOOD = 4  # in necessary bandwidths, which is beyond the widest sweep


class SweptLicense:
    """A license with a meter for each of its emissions. `emissions` is sorted narrowest first."""

    def __init__(
        self,
        license: License,
        channel_of: Callable[[License, Designator], Channel],
        settings: MonitorSettings,
        uncertainty_ppm: float,
    ) -> None:
        self.license, measure = license, settings.measure
        self._accuracy = SensorAccuracy(uncertainty_ppm, calibration=settings.source.calibration)
        self._accumulated_until_unix_s = math.inf
        self.emissions = sorted(
            (
                MonitoredEmission(
                    license,
                    designator,
                    channel_of(license, designator),
                    None,
                    terms_of(license, designator, settings.masks, settings.classes),
                )
                for designator in license.designators()
            ),
            key=lambda monitored: monitored.channel.necessary_bandwidth_hz,
        )
        self._measure, self._band = measure, assignment_of(self.widest)
        self._bands = [
            Assignment.of(each, each.band_center_hz(widest), channel_of(each, widest))
            for each in settings.licenses
            if abs(each.frequency - license.frequency) < _NEIGHBORHOOD * self._band.bandwidth_hz
            for widest in each.designators()[-1:]
        ]
        self._move(0.0)

    @property
    def widest(self) -> MonitoredEmission:
        return self.emissions[-1]

    def center_hz(self, monitored: MonitoredEmission) -> float:
        return self.license.band_center_hz(monitored.designator)

    def assess(
        self, setup: Setup, levels: Levels, info: ObservationInfo, accumulates: bool = False
    ) -> Assessment:
        """Measure and judge the sweeps.

        With `accumulates`, the sweeps of bursts are kept from call to call until there are enough.
        """
        unmeasured = judge(self.widest, None, None, info, self._accuracy)
        if info.fault or not setup.covers(self.center_hz(self.widest)):
            return unmeasured
        if reason := setup.too_coarse_reason(self.widest.channel):
            detail = f"the sweep is too coarse: {reason}"
            checks = unmeasured_checks(self.license, self.widest.terms, detail)
            result = amended(unmeasured.result, flags=["coarse_rbw"], checks=checks)
            return Assessment(amended(result, rbw_hz=setup.rbw_hz), None)
        elapsed_s = None
        if accumulates:
            ended_unix_s = info.started_unix_s + info.duration_s
            elapsed_s = max(info.duration_s, ended_unix_s - self._accumulated_until_unix_s)
            self._accumulated_until_unix_s = ended_unix_s
        measured = self._measured(setup, levels, elapsed_s)
        placement = self._place(measured[-1][1])
        shift_hz = placement.next_shift_hz
        if shift_hz != self._shift_hz and setup.covers(self._band.center_hz + shift_hz):
            self._move(shift_hz)
            measured = self._measured(setup, levels, elapsed_s)
            placement = self._place(measured[-1][1])
        candidates = [
            judge(monitored, measurement, measurement, info, self._accuracy, placement)
            for monitored, measurement in measured
        ]
        assessment = best_of(candidates)
        result = amended(assessment.result, fft_size=None, rbw_hz=setup.rbw_hz)
        if assessment.measurement and assessment.measurement.trace:
            result = amended(result, trace=assessment.measurement.trace.kind)
        return replace(assessment, result=result, sweeps=(setup, levels))

    def _move(self, shift_hz: float) -> None:
        self._shift_hz, measure = shift_hz, self._measure
        self._meters = [
            SweptMeter(
                each.channel, self.center_hz(each) + shift_hz, measure.sweeps, measure.gather_s
            )
            for each in self.emissions
        ]

    def _measured(
        self, setup: Setup, levels: Levels, elapsed_s: float | None
    ) -> list[tuple[MonitoredEmission, Measurement]]:
        if not setup.covers(self._band.center_hz + self._shift_hz):
            self._move(0.0)
        # Skipping an emission that the sweep cannot resolve is safe: a signal that is too wide for
        # the widest emission is too wide for that one as well.
        return [
            (each, meter.measure(setup, levels, elapsed_s))
            for each, meter in zip(self.emissions, self._meters, strict=True)
            if setup.covers(self.center_hz(each) + self._shift_hz)
            and not setup.too_coarse_reason(each.channel)
        ]

    def _place(self, measurement: Measurement) -> Placement:
        """Search for the station in these sweeps alone, which hold too few to learn the clock."""
        clock, observed = (
            ClockTracker(self._accuracy.uncertainty_ppm),
            Observed(measurement, self._shift_hz),
        )
        clock.update({self._band: observed}, 0)
        return Placer(clock, self._bands).place(self._band, observed)
