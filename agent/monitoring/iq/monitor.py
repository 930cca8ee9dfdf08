"""The monitor for a source of IQ, which turns blocks of samples into assessments."""

import math
import time
from collections.abc import Iterator, Sequence, Set
from contextlib import closing

from msgspec.structs import replace

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.locator import assignments_of
from bandwarden.agent.monitoring.monitor import (
    PRIORITY_OBSERVATION_S,
    ApplySettings,
    Monitor,
    Progress,
    ReceivedBlock,
)
from bandwarden.agent.monitoring.selftest.tester import ReceiverTester
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.base.receiver import Block, Status

from .fault_recovery import FaultRecovery
from .plan_log import log_plan
from .scanner import Scanner

# The first interval after an outage ends after this many seconds of samples, so that results resume
# soon even with a long interval.
_FIRST_AFTER_OUTAGE_S = 5.0


class IqMonitor(Monitor):
    """Reads blocks from a receiver and feeds them to a `Scanner`.

    The scanner holds all state that depends on the plan, so a new plan only needs a new scanner
    between two blocks.
    """

    def __init__(
        self, settings: MonitorSettings, plan: Plan, live: bool, stored: ClockError | None = None
    ) -> None:
        self._clock = ClockTracker(plan.capabilities.frequency_uncertainty_ppm, stored)
        self._settings, self._plan, self._live = settings, plan, live
        self._scanner: Scanner | None = None
        self._has_result = self._has_received = False
        self._samples_left = self._samples_to_early_result = math.inf
        self._faults = FaultRecovery()
        self._band_intervals: list[BandInterval] = []
        self._receiver = settings.source.open(settings.folder, live)
        self._tester = ReceiverTester(
            self._receiver, plan.capabilities, settings.measure.interval_s
        )

    @property
    def status(self) -> Status:
        status, scanner = self._faults.standing.added_to(self._receiver.status), self._scanner
        refused = scanner.refusals.problem if scanner else None
        return replace(status, problem=refused) if refused and not status.problem else status

    @property
    def gain_db(self) -> float | None:
        return self._receiver.gain_db

    @property
    def shed_share(self) -> float:
        return self._scanner.shed_share if self._scanner else 0

    @property
    def clock(self) -> ClockTracker:
        return self._clock

    @property
    def tester(self) -> ReceiverTester:
        return self._tester

    @property
    def out_of_range(self) -> Set[str]:
        return {each.license.id for each in self._plan.emissions if not each.in_range}

    @property
    def watched(self) -> Sequence[WatchedRange]:
        return self._plan.watched

    def take_band_intervals(self) -> list[BandInterval]:
        intervals = self._band_intervals.copy()
        self._band_intervals.clear()
        return intervals

    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        """Yield results. The duration counts sample time, plus time spent waiting and retuning."""
        rate_hz = self._plan.capabilities.sample_rate_hz
        if duration_s is not None:
            self._samples_left = round(duration_s * rate_hz)
        self._follow_receiver()
        last_block_s = time.monotonic()
        for block in self._receiver.blocks():
            waited_s, last_block_s = time.monotonic() - last_block_s, time.monotonic()
            scanner, assessments = self._follow_receiver(), []
            if self._tester.is_testing:
                self._tester.feed(block)
            elif self._receiver.status.state == "waiting" and not self._receiver.refusal:
                assessments = self._handle_outage()
                self._clock.wait(waited_s)
                self._samples_left -= round(waited_s * rate_hz)
            elif scanner and (refusal := self._receiver.refusal):
                assessments = scanner.skip_refused(refusal)
            elif scanner and block.raw:
                assessments = self._faults.follow(
                    scanner, self._receiver, self._feed(scanner, block)
                )
            elif self._has_received and self._plan.hops:
                self._samples_left -= round(waited_s * rate_hz)
            self._has_result |= bool(assessments)
            yield assessments
            if self._samples_left <= 0:
                break
        if not self._has_received and (problem := self.status.problem):
            raise InputError(problem)

    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        plan = make_plan(settings, capabilities=self._plan.capabilities)

        def switch() -> list[Assessment]:
            self._tester.abort("the settings changed during the test")
            try:
                assessments = self._cut_short(keeps_inconclusive=False)
            finally:  # a scanner that has failed must not make the next switch fail too
                self._settings, self._plan, self._scanner = settings, plan, None
            self._follow_receiver()
            return assessments

        return switch

    def remainder(self) -> list[Assessment]:
        self._tester.abort("the sensor stopped during the test")
        return self._cut_short(keeps_inconclusive=not self._has_result)

    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        by_license: dict[str, Assessment] = {}
        while not (scanner := self._observe(by_license, progress)).is_over:
            self._receiver.close()
            self._receiver = self._settings.source.open(self._settings.folder, live=False)
            scanner.replay(self._receiver)
        return [by_license[license.id] for license in self._settings.licenses]

    def close(self) -> None:
        self._receiver.close()

    def _follow_receiver(self) -> Scanner | None:
        """Return the scanner, starting it once the receiver is ready.

        A device is not tuned until it has reported its tuning range, because that range may require
        a different plan.
        """
        reported = self._receiver.capabilities
        if reported and self._settings.source.calibrated(reported) != self._plan.capabilities:
            self._plan, self._scanner = make_plan(self._settings, capabilities=reported), None
        if not self._scanner and (reported or self._receiver.status.state == "streaming"):
            self._scanner = self._start_scanner(self._plan)
        return self._scanner

    def _start_scanner(self, plan: Plan) -> Scanner:
        source, once = plan.capabilities, not self._live
        interval_s, recorded_unix_s = self._settings.measure.interval_s, None
        if self._live:
            log_plan(plan)
        elif source.is_recording:
            interval_s = plan.observation.duration_s
            recorded_unix_s = source.started_unix_s or time.time()
        self._tester.follow(source, interval_s)
        self._clock.keep_only(assignments_of(plan.emissions).values())
        return Scanner(
            plan,
            self._receiver,
            self._settings.sensor_id,
            interval_s,
            recorded_unix_s,
            once,
            self._clock,
            self._band_intervals,
        )

    def _observe(self, by_license: dict[str, Assessment], progress: Progress | None) -> Scanner:
        """Feed the scanner until it has finished or needs the source replayed."""
        self._follow_receiver()
        with closing(self._receiver.blocks()) as blocks:
            for block in blocks:
                scanner, refusal = self._follow_receiver(), self._receiver.refusal
                if not (scanner and (block.raw or refusal)):
                    continue
                for assessment in scanner.skip_refused(refusal) if refusal else scanner.feed(block):
                    _keep_better(
                        by_license, assessment, is_replay=self._plan.capabilities.is_recording
                    )
                if scanner.is_over or scanner.wants_replay:
                    return scanner
                if progress:
                    progress(scanner.progress)
        raise InputError(
            "the source ended before the observation did: is the file being rewritten?"
        )

    def _handle_outage(self) -> list[Assessment]:
        assessments = self._cut_short(keeps_inconclusive=False)  # no result spans an outage
        self._samples_to_early_result = (
            _FIRST_AFTER_OUTAGE_S * self._plan.observation.sample_rate_hz
        )
        if self._scanner:
            self._scanner.wait()
        return assessments

    def _feed(self, scanner: Scanner, block: Block) -> list[Assessment]:
        sample_bytes = (block.sample_format or self._plan.capabilities.sample_format).sample_bytes
        block = self._account_for_test(block, len(block.raw) // sample_bytes)
        samples = int(max(0, min(self._samples_left, len(block.raw) // sample_bytes)))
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
        scanner.prioritize(self._prioritized)
        assessments = scanner.feed(block._replace(raw=raw)) if raw else []
        if (
            self._prioritized
            and not assessments
            and not scanner.is_stitching
            and scanner.observed_s >= PRIORITY_OBSERVATION_S
        ):
            assessments = self._cut_short(keeps_inconclusive=scanner.covers_any(self._prioritized))
        if not (assessments or scanner.is_stitching) and self._tester.budget.ends_interval(
            scanner.observed_s, self._settings.measure.interval_s
        ):
            assessments = self._cut_short(keeps_inconclusive=True)
        if assessments or (self._samples_to_early_result <= 0 and not scanner.is_stitching):
            self._samples_to_early_result = math.inf
            return assessments or self._cut_short(keeps_inconclusive=False)
        return []

    def _account_for_test(self, block: Block, samples: int) -> Block:
        """Count the time of a self-test that came before this block, and mark the gap."""
        rate_hz = self._plan.capabilities.sample_rate_hz
        if (tested_s := self._tester.account(samples / rate_hz)) is None:
            return block
        self._clock.wait(tested_s)
        self._samples_left -= round(tested_s * rate_hz)
        return block._replace(continues=False)

    def _cut_short(self, keeps_inconclusive: bool) -> list[Assessment]:
        """End the current interval early, and return its results.

        Without `keeps_inconclusive`, a result that is undecided and has too few sweeps is dropped,
        because it would only replace a more useful one.
        """
        return [
            assessment
            for assessment in (self._scanner.cut_short() if self._scanner else [])
            if keeps_inconclusive
            or assessment.result.verdict in ("compliant", "violation")
            or "few_sweeps" not in assessment.result.flags
        ]


def _keep_better(
    by_license: dict[str, Assessment], assessment: Assessment, is_replay: bool
) -> None:
    """Store a license's assessment, replacing any earlier one.

    The earlier one is kept if the station went off the air between two live observations.
    """
    first = by_license.get(assessment.result.license)
    went_off_air = first and first.result.bandwidth.hz and assessment.result.verdict == "no_signal"
    has_moved = first and first.placement.shift_hz != assessment.placement.shift_hz
    if is_replay or has_moved or not went_off_air:
        by_license[assessment.result.license] = assessment
