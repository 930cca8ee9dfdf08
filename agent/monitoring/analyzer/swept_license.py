"""Assesses one license from an analyzer's sweeps, whether live or from a trace file."""

import math
from collections.abc import Callable
from dataclasses import replace

from msgspec.structs import replace as amended

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, best_of, judge
from bandwarden.agent.planning.plan import MonitoredEmission
from bandwarden.core.channel.channel import Channel
from bandwarden.core.compliance.context import SensorAccuracy
from bandwarden.core.compliance.verdict import unmeasured_checks
from bandwarden.core.itu.designator import Designator
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import terms_of
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.meters.swept.meter import SweptMeter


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
                    terms_of(license, designator, settings.masks),
                )
                for designator in license.designators()
            ),
            key=lambda monitored: monitored.channel.necessary_bandwidth_hz,
        )
        self._meters = [
            SweptMeter(
                monitored.channel, self.center_hz(monitored), measure.sweeps, measure.gather_s
            )
            for monitored in self.emissions
        ]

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
        if not setup.covers(self.center_hz(self.widest)):
            return unmeasured
        if reason := setup.too_coarse_reason(self.widest.channel):
            detail = f"the sweep is too coarse: {reason}"
            checks = unmeasured_checks(self.license, self.widest.terms, detail)
            result = amended(unmeasured.result, flags=["coarse_rbw"], checks=checks)
            return Assessment(amended(result, rbw_hz=setup.rbw_hz), None)
        candidates, elapsed_s = [], None
        if accumulates:
            ended_unix_s = info.started_unix_s + info.duration_s
            elapsed_s = max(info.duration_s, ended_unix_s - self._accumulated_until_unix_s)
            self._accumulated_until_unix_s = ended_unix_s
        for monitored, meter in zip(self.emissions, self._meters, strict=True):
            # Skipping an emission that the sweep cannot resolve is safe: a signal that is too wide
            # for the widest emission is too wide for that one as well.
            if setup.covers(self.center_hz(monitored)) and not setup.too_coarse_reason(
                monitored.channel
            ):
                measured = meter.measure(setup, levels, elapsed_s)
                candidates.append(judge(monitored, measured, measured, info, self._accuracy))
        assessment = best_of(candidates)
        result = amended(assessment.result, fft_size=None, rbw_hz=setup.rbw_hz)
        if assessment.measurement and assessment.measurement.trace:
            result = amended(result, trace=assessment.measurement.trace.kind)
        return replace(assessment, result=result, sweeps=(setup, levels))
