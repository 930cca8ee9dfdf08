"""Visits each license in turn with a spectrum analyzer."""

import logging
import math
import time
from collections.abc import Generator, Iterator

import numpy as np

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo
from bandwarden.agent.monitoring.monitor import PROMPT_S, ApplySettings, Monitor, Progress
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource
from bandwarden.drivers.analyzers.supervised import SupervisedAnalyzer, Take
from bandwarden.drivers.analyzers.sweeping import Run
from bandwarden.drivers.base.receiver import Status

from .plan import swept_licenses, tuning_for, visit_shares
from .swept_license import SweptLicense

_LOOK_SHARE = 0.25  # of a visit
_FEWEST_SWEEPS = 8
_VISIT_AFTER_OUTAGE_S = 4.0  # so that results resume soon however long the interval is
_log = logging.getLogger(__name__)


class AnalyzerMonitor(Monitor):
    def __init__(self, settings: MonitorSettings, source: AnalyzerSource, live: bool) -> None:
        self._settings, self._source, self._shares = settings, source, _shares(settings, source)
        self._analyzer = SupervisedAnalyzer(source, retry=live)
        self._rounds, self._due_s = 0, 0.0

    @property
    def status(self) -> Status:
        return self._analyzer.status

    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        duration_s = math.inf if duration_s is None else duration_s
        end_s, has_found = time.monotonic() + duration_s, False
        for assessment in self._patrols(duration_s):
            has_found |= assessment is not None
            yield [assessment] if assessment else []
            if time.monotonic() >= end_s and (self._rounds or self.status.state == "waiting"):
                break
        if not has_found and (problem := self.status.problem):
            raise InputError(problem)

    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        shares = _shares(settings, self._source)

        def switch() -> list[Assessment]:
            self._analyzer.abandon_take()
            self._settings, self._shares = settings, shares
            return []

        return switch

    def remainder(self) -> list[Assessment]:
        """Nothing: the instrument vouches for its settings only at the end of a visit."""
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

    def _patrols(self, duration_s: float) -> Iterator[Assessment | None]:
        """One for each config in turn. A visit is also broken off if it holds up a hurried one."""
        while True:
            shares = self._shares
            for assessment in self._patrol(min(self._settings.measure.interval_s, duration_s)):
                yield assessment
                if shares is not self._shares:
                    break
                if self._hurried and self._due_s > time.monotonic() + PROMPT_S:
                    self._analyzer.abandon_take()
                    self._due_s = 0.0
                    break

    def _turns(self) -> Iterator[SweptLicense]:
        for swept in self._shares:
            if self._hurried:
                yield from [each for each in self._shares if each.license.id in self._hurried]
            yield swept

    def _patrol(self, interval_s: float) -> Iterator[Assessment | None]:
        yield from self._analyzer.idle()
        _log.info("visiting the licenses in turn with %s", self._analyzer.name)
        while True:
            # After a fault the next has its turn, lest one license starve the rest.
            for swept in self._turns():
                yield from self._analyzer.idle()
                visit_s, is_back = self._shares[swept] * interval_s, self.status.state == "waiting"
                visit_s = min(visit_s, PROMPT_S) if self._hurried else visit_s
                allowed_s = min(visit_s, _VISIT_AFTER_OUTAGE_S) if is_back else visit_s
                self._due_s = time.monotonic() + allowed_s
                yield from self._visit(swept, allowed_s)
                if self._analyzer.name:  # a license out of range is done at once
                    yield from self._analyzer.idle(self._due_s)
            self._rounds += 1
            yield None

    def _visit(self, swept: SweptLicense, duration_s: float) -> Iterator[Assessment | None]:
        """A wide look first: within SM.443's span, too wide an emission passes for the floor."""
        look = yield from self._take(swept, True, _LOOK_SHARE * duration_s, _FEWEST_SWEEPS)
        if look is None:
            return
        first, rest_s = self._assess(swept, look, gathers=False), duration_s - look.duration_s
        if first.measurement is None:
            yield first
            return
        needs_skirts = any(w.terms.mask_is_enforced or w.terms.link for w in swept.emissions)
        if first.result.verdict == "compliant" and _is_alone(first) and not needs_skirts:
            close = yield from self._take(swept, False, rest_s, _FEWEST_SWEEPS)
            if close is None:
                return
            second = self._assess(swept, close, gathers=False)
            if second.result.verdict == "no_signal":
                yield first
                return
            if second.result.verdict != "inconclusive" and _is_alone(second):
                yield second
                return
        if more := (yield from self._take(swept, True, rest_s, 1)):
            yield self._assess(swept, _joined(look, more), gathers=True)

    def _take(
        self, swept: SweptLicense, is_wide: bool, duration_s: float, fewest_sweeps: int
    ) -> Generator[None, None, Take | None]:
        run = Run(tuning_for(swept, is_wide), max(duration_s, 0), fewest_sweeps)
        return self._analyzer.take(run)

    def _assess(self, swept: SweptLicense, take: Take, gathers: bool) -> Assessment:
        sensor_id = self._settings.sensor_id
        info = ObservationInfo(sensor_id, take.started_unix_s, take.duration_s, frozenset())
        return swept.assess(take.setup, take.levels, info, gathers)


def _shares(settings: MonitorSettings, source: AnalyzerSource) -> dict[SweptLicense, float]:
    licenses = swept_licenses(settings, source)
    return dict(zip(licenses, visit_shares(licenses), strict=True))


def _is_alone(assessment: Assessment) -> bool:
    return {"interference", "span_truncated", "uneven_floor"}.isdisjoint(assessment.result.flags)


def _joined(one: Take, other: Take) -> Take:
    if one.setup != other.setup:
        return other
    levels = np.concatenate([one.levels, other.levels])
    return Take(one.setup, levels, one.started_unix_s, one.duration_s + other.duration_s)
