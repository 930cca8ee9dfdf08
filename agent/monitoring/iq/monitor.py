"""The survey of a source of IQ: blocks in, findings out."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.monitor import (
    PROMPT_S,
    ApplySettings,
    Monitor,
    Progress,
    ReceivedBlock,
)
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.spectrum.sweeper import FFT_SIZES, choose_kernel
from bandwarden.drivers.base.receiver import Block, Status

from .scanner import Scanner

_FIRST_AFTER_OUTAGE_S = 5.0  # of samples, so that results resume soon however long the interval is
_MOST_NAMED = 10  # of the licenses that are out of range
_log = logging.getLogger(__name__)


class IqMonitor(Monitor):
    """Everything that depends on the plan is in a `Scanner`, which is replaced between blocks."""

    def __init__(self, settings: MonitorSettings, plan: Plan, live: bool) -> None:
        self._settings, self._plan, self._live = settings, plan, live
        self._scanner: Scanner | None = None
        self._has_found = self._has_received = False
        self._samples_left = self._samples_to_early_result = math.inf
        self._receiver = settings.source.open(settings.folder, live)

    @property
    def status(self) -> Status:
        return self._receiver.status

    @property
    def gain_db(self) -> float | None:
        return self._receiver.gain_db

    @property
    def shed_share(self) -> float:
        return self._scanner.shed_share if self._scanner else 0

    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        """The duration counts samples, and the time that goes to waiting and to retuning."""
        rate_hz = self._plan.capabilities.sample_rate_hz
        if duration_s is not None:
            self._samples_left = round(duration_s * rate_hz)
        self._follow_receiver()
        last_block_s = time.monotonic()
        for block in self._receiver.blocks():
            waited_s, last_block_s = time.monotonic() - last_block_s, time.monotonic()
            scanner, assessments = self._follow_receiver(), []
            if self.status.state == "waiting":
                assessments = self._wait()
                self._samples_left -= round(waited_s * rate_hz)
            elif scanner and block.raw:
                assessments = self._feed(scanner, block)
            elif self._has_received and self._plan.hops:
                self._samples_left -= round(waited_s * rate_hz)
            self._has_found |= bool(assessments)
            yield assessments
            if self._samples_left <= 0:
                break
        if not self._has_received and (problem := self.status.problem):
            raise InputError(problem)

    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        plan = make_plan(settings, capabilities=self._plan.capabilities)

        def switch() -> list[Assessment]:
            try:
                assessments = self._cut_short(keeps_inconclusive=False)
            finally:  # a tour that has failed must not fail the next switch too
                self._settings, self._plan, self._scanner = settings, plan, None
            self._follow_receiver()
            return assessments

        return switch

    def remainder(self) -> list[Assessment]:
        return self._cut_short(keeps_inconclusive=not self._has_found)

    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        found: dict[str, Assessment] = {}
        while not (scanner := self._observe(found, progress)).is_over:
            self._receiver.close()
            self._receiver = self._settings.source.open(self._settings.folder, live=False)
            scanner.replay(self._receiver)
        return [found[license.id] for license in self._settings.licenses]

    def close(self) -> None:
        self._receiver.close()

    def _follow_receiver(self) -> Scanner | None:
        """A device is not tuned until it has told its range, which may call for another plan."""
        told = self._receiver.capabilities
        if told and self._settings.source.calibrated(told) != self._plan.capabilities:
            self._plan, self._scanner = make_plan(self._settings, capabilities=told), None
        if not self._scanner and (told or self.status.state == "streaming"):
            self._scanner = self._start_scanner(self._plan)
        return self._scanner

    def _start_scanner(self, plan: Plan) -> Scanner:
        source, once = plan.capabilities, not self._live
        interval_s, recorded_unix_s = self._settings.measure.interval_s, None
        if self._live:
            _announce(plan)
        elif source.is_recording:
            interval_s = plan.observation.duration_s
            recorded_unix_s = source.started_unix_s or time.time()
        return Scanner(
            plan, self._receiver, self._settings.sensor_id, interval_s, recorded_unix_s, once
        )

    def _observe(self, found: dict[str, Assessment], progress: Progress | None) -> Scanner:
        """Until the tour is over, or wants a replay."""
        self._follow_receiver()
        with closing(self._receiver.blocks()) as blocks:
            for block in blocks:
                if not ((scanner := self._follow_receiver()) and block.raw):
                    continue
                for assessment in scanner.feed(block):
                    _keep_better(found, assessment, is_replay=self._plan.capabilities.is_recording)
                if scanner.is_over or scanner.wants_replay:
                    return scanner
                if progress:
                    progress(scanner.progress)
        raise InputError(
            "the source ended before the observation did: is the file being rewritten?"
        )

    def _wait(self) -> list[Assessment]:
        assessments = self._cut_short(keeps_inconclusive=False)  # no result spans an outage
        self._samples_to_early_result = (
            _FIRST_AFTER_OUTAGE_S * self._plan.observation.sample_rate_hz
        )
        if self._scanner:
            self._scanner.wait()
        return assessments

    def _feed(self, scanner: Scanner, block: Block) -> list[Assessment]:
        sample_bytes = (block.sample_format or self._plan.capabilities.sample_format).sample_bytes
        samples = int(min(self._samples_left, len(block.raw) // sample_bytes))
        self._samples_left -= samples
        self._samples_to_early_result -= samples
        self._has_received = True
        self.dropped_samples += block.lost_samples
        raw = block.raw[: samples * sample_bytes]
        if self.listener:
            source = self._plan.capabilities
            tuning = (source.sample_rate_hz, scanner.center_hz, self.gain_db)
            self.listener(
                ReceivedBlock(block, block.sample_format or source.sample_format, *tuning)
            )
        scanner.prefer(self._hurried)
        assessments = scanner.feed(block._replace(raw=raw)) if raw else []
        if (
            self._hurried
            and not assessments
            and not scanner.is_stitching
            and scanner.observed_s >= PROMPT_S
        ):
            assessments = self._cut_short(keeps_inconclusive=scanner.covers_any(self._hurried))
        if assessments or (self._samples_to_early_result <= 0 and not scanner.is_stitching):
            self._samples_to_early_result = math.inf
            return assessments or self._cut_short(keeps_inconclusive=False)
        return []

    def _cut_short(self, keeps_inconclusive: bool) -> list[Assessment]:
        """A short interval counts, unless all it would do is replace a result with doubt."""
        return [
            assessment
            for assessment in (self._scanner.cut_short() if self._scanner else [])
            if keeps_inconclusive
            or assessment.result.verdict in ("compliant", "violation")
            or "few_sweeps" not in assessment.result.flags
        ]


def _keep_better(found: dict[str, Assessment], assessment: Assessment, is_replay: bool) -> None:
    """A second observation replaces the first, unless a station has left the air in between."""
    first = found.get(assessment.result.license)
    has_left = first and first.result.bandwidth.hz and assessment.result.verdict == "no_signal"
    if is_replay or not has_left:
        found[assessment.result.license] = assessment


def _announce(plan: Plan) -> None:
    what = plan.passband() if len(plan.parts) == 1 else f"{len(plan.parts)} tunings in turn"
    _log.info("watching %s with the %s kernel", what, choose_kernel(FFT_SIZES[-1]))
    missed = list({w.license.id: w.license for w in plan.emissions if not w.in_range}.values())
    for license in missed[:_MOST_NAMED]:
        _log.warning("%s on %s is out of range", license.id, format_frequency(license.frequency))
    if len(missed) > _MOST_NAMED:
        _log.warning("%d more licenses are out of range", len(missed) - _MOST_NAMED)
