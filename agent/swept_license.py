"""One license, judged from an analyzer's sweeps: those of a file, or live ones."""

import math
from collections.abc import Callable
from dataclasses import replace

from msgspec.structs import replace as amended

from ..core.bandwidth.channel import Channel
from ..core.compliance.checks import unmeasured
from ..core.compliance.license import License
from ..core.compliance.spectral import Sensing, unassessed
from ..core.compliance.terms import terms_of
from ..core.itu.designator import Designator
from ..core.swept.grid import Levels
from ..core.swept.instrument import Setup
from ..core.swept.meter import SweptMeter
from .config import Config
from .findings import Circumstances, Finding, best_of, judge
from .plan import Watch


class SweptLicense:
    def __init__(
        self,
        license: License,
        channel_of: Callable[[License, Designator], Channel],
        config: Config,
        uncertainty_ppm: float,
    ) -> None:
        self.license, measure = license, config.measure
        self._sensing = Sensing(uncertainty_ppm, calibration=config.source.calibration)
        self._gathered_unix_s = math.inf
        self.watches = sorted(
            (
                Watch(license, d, channel_of(license, d), None, terms_of(license, d, config.masks))
                for d in license.designators()
            ),
            key=lambda watch: watch.channel.necessary_bandwidth_hz,
        )
        self._meters = [
            SweptMeter(watch.channel, self.center_hz(watch), measure.sweeps, measure.gather_s)
            for watch in self.watches
        ]

    @property
    def widest(self) -> Watch:
        return self.watches[-1]

    def center_hz(self, watch: Watch) -> float:
        return self.license.band_center_hz(watch.designator)

    def find(
        self, setup: Setup, levels: Levels, circumstances: Circumstances, gathers: bool = False
    ) -> Finding:
        """If it `gathers`, the sweeps of a burst are kept until there are enough."""
        unseen = judge(self.widest, None, None, circumstances, self._sensing)
        if not setup.covers(self.center_hz(self.widest)):
            return unseen
        if reason := setup.coarseness(self.widest.channel):
            detail = f"the sweep is too coarse: {reason}"
            spectral = unassessed(self.widest.terms, detail)
            checks = unmeasured(self.license, "inconclusive", detail, spectral)
            result = amended(unseen.result, flags=["coarse_rbw"], checks=checks)
            return Finding(amended(result, rbw_hz=setup.rbw_hz), None)
        candidates, passed_s = [], None
        if gathers:
            ended_unix_s = circumstances.started_unix_s + circumstances.duration_s
            passed_s = max(circumstances.duration_s, ended_unix_s - self._gathered_unix_s)
            self._gathered_unix_s = ended_unix_s
        for watch, meter in zip(self.watches, self._meters, strict=True):
            # What is too wide for the widest is too wide for one that cannot be resolved.
            if setup.covers(self.center_hz(watch)) and not setup.coarseness(watch.channel):
                measured = meter.measure(setup, levels, passed_s)
                candidates.append(judge(watch, measured, measured, circumstances, self._sensing))
        finding = best_of(candidates)
        result = amended(finding.result, fft_size=None, rbw_hz=setup.rbw_hz)
        if finding.measurement and finding.measurement.trace:
            result = amended(result, trace=finding.measurement.trace.kind)
        return replace(finding, result=result, sweeps=(setup, levels))
