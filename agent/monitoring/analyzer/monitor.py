"""The monitor for a spectrum analyzer, which visits each license in turn."""

import logging
import math
import time
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.monitor import (
    PRIORITY_OBSERVATION_S,
    ApplySettings,
    Monitor,
    Progress,
)
from bandwarden.agent.monitoring.standing_fault import StandingFault
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.core.base.errors import InputError
from bandwarden.core.faults.repeats import repeated_trace_fault
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource
from bandwarden.drivers.analyzers.supervised import SupervisedAnalyzer, SweepRun
from bandwarden.drivers.analyzers.sweeping import Run
from bandwarden.drivers.base.receiver import Status

from .bands import SweptRange
from .plan import tuning_for, visit_shares
from .swept_license import SweptLicense
from .tester import AnalyzerTester

_WIDE_SCAN_SHARE = 0.25  # the share of a visit that goes to the first, wide sweeps
_FEWEST_SWEEPS = 8
_VISIT_AFTER_OUTAGE_S = 4.0  # short, so that results resume soon even with a long interval
_log = logging.getLogger(__name__)


class AnalyzerMonitor(Monitor):
    """Divides each interval among the licenses and the bands, and sweeps one span at a time."""

    def __init__(self, settings: MonitorSettings, source: AnalyzerSource, live: bool) -> None:
        self._settings, self._source = settings, source
        self._shares = visit_shares(settings, source)
        self._band_intervals: list[BandInterval] = []
        self._analyzer = SupervisedAnalyzer(source, retry=live)
        self._tester = AnalyzerTester(self._analyzer, source)
        self._rounds, self._due_s = 0, 0.0
        self._fault = StandingFault()

    @property
    def status(self) -> Status:
        return self._fault.added_to(self._analyzer.status)

    @property
    def tester(self) -> AnalyzerTester:
        return self._tester

    @property
    def watched(self) -> Sequence[WatchedRange]:
        return [each.watched for each in self._shares if isinstance(each, SweptRange)]

    def take_band_intervals(self) -> list[BandInterval]:
        intervals, self._band_intervals = self._band_intervals, []
        return intervals

    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        duration_s = math.inf if duration_s is None else duration_s
        end_s, has_result = time.monotonic() + duration_s, False
        for assessment in self._scan_forever(duration_s):
            has_result |= bool(assessment or self._band_intervals)
            yield [assessment] if assessment else []
            if time.monotonic() >= end_s and (self._rounds or self.status.state == "waiting"):
                break
        if not has_result and (problem := self.status.problem):
            raise InputError(problem)

    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        shares = visit_shares(settings, self._source)

        def switch() -> list[Assessment]:
            self._analyzer.cancel_run()
            self._tester.abort("the settings changed during the test")
            self._settings, self._shares = settings, shares
            return []

        return switch

    def remainder(self) -> list[Assessment]:
        """Return nothing: the analyzer's settings are verified only at the end of a visit."""
        return []

    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        assessments: list[Assessment] = []
        for swept, share in self._shares.items():
            for assessment in self._visit(swept, share * self._settings.measure.interval_s):
                assessments += [assessment] if assessment else []
            if progress:
                progress(len(assessments) / len(self._shares))
        return assessments

    def close(self) -> None:
        self._analyzer.close()

    def _scan_forever(self, duration_s: float) -> Iterator[Assessment | None]:
        """Scan the licenses, and restart the scan whenever the settings change.

        The scan also restarts if the current visit would delay a prioritized license for too long.
        """
        while True:
            shares = self._shares
            interval_s = min(self._settings.measure.interval_s, duration_s)
            for assessment in self._scan_licenses(interval_s):
                yield assessment
                if shares is not self._shares:
                    break
                if self._prioritized and self._due_s > time.monotonic() + PRIORITY_OBSERVATION_S:
                    self._analyzer.cancel_run()
                    self._tester.abort("a request for a result came during the test")
                    self._due_s = 0.0
                    break

    def _visit_order(self) -> Iterator[SweptLicense | SweptRange]:
        """Yield each license and span once, with the prioritized licenses before each of them."""
        licenses = [each for each in self._shares if isinstance(each, SweptLicense)]
        for swept in self._shares:
            if self._prioritized:
                yield from [each for each in licenses if each.license.id in self._prioritized]
            yield swept

    def _scan_licenses(self, interval_s: float) -> Iterator[Assessment | None]:
        """Visit the licenses in endless rounds. Yields None whenever there is no new result."""
        yield from self._analyzer.idle()
        _log.info("visiting the licenses in turn with %s", self._analyzer.name)
        while True:
            # After a fault the scan moves on, so that one license cannot starve the others.
            for swept in self._visit_order():
                yield from self._analyzer.idle()
                visit_s = self._tester.budget.shortened(self._shares[swept] * interval_s)
                follows_outage = self.status.state == "waiting"
                visit_s = min(visit_s, PRIORITY_OBSERVATION_S) if self._prioritized else visit_s
                allowed_s = min(visit_s, _VISIT_AFTER_OUTAGE_S) if follows_outage else visit_s
                self._due_s = time.monotonic() + allowed_s
                yield from self._visit(swept, allowed_s)
                yield from self._tester.run(self._settings.measure.interval_s)
                # Wait out the visit, because a license that is out of range finishes at once.
                if self._analyzer.name:
                    yield from self._analyzer.idle(self._due_s)
            self._rounds += 1
            yield None

    def _visit(
        self, swept: SweptLicense | SweptRange, duration_s: float
    ) -> Iterator[Assessment | None]:
        if isinstance(swept, SweptLicense):
            yield from self._measure(swept, duration_s)
            return
        run = yield from self._listen(Run(swept.tuning, duration_s, _FEWEST_SWEEPS))
        if run and not self._check(run) and (interval := swept.interval(run)):
            self._band_intervals.append(interval)
        yield None

    def _measure(self, swept: SweptLicense, duration_s: float) -> Iterator[Assessment | None]:
        """Measure one license, first with a wide span and then, if suitable, with SM.443's span.

        The wide span comes first because an emission that is wider than SM.443's span would look
        like the noise floor within it.
        """
        wide = yield from self._take(swept, True, _WIDE_SCAN_SHARE * duration_s, _FEWEST_SWEEPS)
        if wide is None:
            return
        first = self._assess(swept, wide, accumulates=False)
        remaining_s = duration_s - wide.duration_s
        if first.measurement is None:
            yield first
            return
        needs_skirts = any(w.terms.mask_is_enforced or w.terms.link for w in swept.emissions)
        if first.result.verdict == "compliant" and _is_isolated(first) and not needs_skirts:
            narrow = yield from self._take(swept, False, remaining_s, _FEWEST_SWEEPS)
            if narrow is None:
                return
            second = self._assess(swept, narrow, accumulates=False)
            if second.result.verdict == "no_signal":
                yield first
                return
            if second.fault or (second.result.verdict != "inconclusive" and _is_isolated(second)):
                yield second
                return
        if more := (yield from self._take(swept, True, remaining_s, 1)):
            yield self._assess(swept, _joined(wide, more), accumulates=True)

    def _take(
        self, swept: SweptLicense, is_wide: bool, duration_s: float, fewest_sweeps: int
    ) -> Generator[None, None, SweepRun | None]:
        run = Run(tuning_for(swept, is_wide), max(duration_s, 0), fewest_sweeps)
        return self._listen(run)

    def _listen(self, run: Run) -> Generator[None, None, SweepRun | None]:
        if sweeps := (yield from self._analyzer.take(run)):
            self._tester.listened(run.tuning, sweeps)
        return sweeps

    def _assess(self, swept: SweptLicense, take: SweepRun, accumulates: bool) -> Assessment:
        sensor_id = self._settings.sensor_id
        fault = self._check(take)
        info = ObservationInfo(
            sensor_id, take.started_unix_s, take.duration_s, frozenset(), fault=fault
        )
        return swept.assess(take.setup, take.levels, info, accumulates)

    def _check(self, take: SweepRun) -> str | None:
        """Return the fault that the sweeps show, if any, and reopen the analyzer for it."""
        self._fault.record(fault := repeated_trace_fault(take.levels))
        if fault:
            self._analyzer.reopen(fault)
        return fault


def _is_isolated(assessment: Assessment) -> bool:
    """Return whether the emission fits its span, on an even floor and without interference."""
    return {"interference", "span_truncated", "uneven_floor"}.isdisjoint(assessment.result.flags)


def _joined(earlier: SweepRun, later: SweepRun) -> SweepRun:
    """Concatenate two sets of sweeps, or return the later one if their settings differ."""
    if earlier.setup != later.setup:
        return later
    levels = np.concatenate([earlier.levels, later.levels])
    return SweepRun(
        earlier.setup, levels, earlier.started_unix_s, earlier.duration_s + later.duration_s
    )
