"""Runs a self-test on an analyzer, with a step of its input attenuator."""

import time
from collections.abc import Iterator, Sequence

from bandwarden.agent.monitoring.selftest.budget import Budget
from bandwarden.agent.monitoring.selftest.procedure import FAILED, Request, run_trials
from bandwarden.agent.monitoring.selftest.swept_snapshot import snapshot_of_sweeps
from bandwarden.agent.monitoring.selftest.trials import PlannedTrial, gain_trial
from bandwarden.core.faults.repeats import repeated_trace_fault
from bandwarden.core.selftest.finding import Finding, untested
from bandwarden.core.selftest.snapshot import Snapshot
from bandwarden.core.selftest.suspect import Suspect
from bandwarden.drivers.analyzers.analyzer import ATTENUATION_ROUNDING_DB, AnalyzerSource, Tuning
from bandwarden.drivers.analyzers.supervised import SupervisedAnalyzer, SweepRun
from bandwarden.drivers.analyzers.sweeping import Run
from bandwarden.drivers.base.receiver import Trial

_FEWEST_SWEEPS, _MOST_SWEEPS = 16, 48  # in a snapshot; with fewer, a steady level scatters too much
_SNAPSHOT_SHARE, _LONGEST_SNAPSHOT_SHARE = 0.05, 0.15  # of an interval
_TOO_SLOW = "the analyzer sweeps too slowly for a test within an interval"


class AnalyzerTester:
    """A test that has been started is carried out by `run`, between two visits."""

    renew_s = 240.0  # seldom, because a mechanical attenuator wears

    def __init__(self, analyzer: SupervisedAnalyzer, source: AnalyzerSource) -> None:
        self._analyzer, self._source, self.budget = analyzer, source, Budget()
        self._suspects: Sequence[Suspect] = ()
        self._findings: list[Finding] = []
        self._tunings: dict[float, tuple[Tuning, float]] = {}  # with a sweep's time, by center

    @property
    def obstacle(self) -> str | None:
        """Why this source can never be tested, if that is so."""
        # Only a stated attenuation can be restored after a failure during a test.
        is_unknown = self._source.usual_attenuation_db is None
        return "the analyzer's attenuation_db is not set" if is_unknown else None

    @property
    def is_testing(self) -> bool:
        return bool(self._suspects)

    def listened(self, tuning: Tuning, run: SweepRun) -> None:
        """Count a run at the usual settings, and remember how to repeat it."""
        self.budget.earn(run.duration_s)
        self._tunings[run.setup.center_hz] = tuning, run.duration_s / len(run.levels)

    def start(self, suspects: Sequence[Suspect]) -> None:
        self._suspects = suspects

    def abort(self, reason: str) -> None:
        self._finish([untested(each, reason) for each in self._suspects])

    def take_findings(self) -> list[Finding]:
        findings, self._findings = self._findings, []
        return findings

    def run(self, interval_s: float) -> Iterator[None]:
        if not (suspects := self._suspects):
            return
        tuning, sweep_s = self._tunings[suspects[0].center_hz]
        if _FEWEST_SWEEPS * sweep_s > _LONGEST_SNAPSHOT_SHARE * interval_s:
            self.abort(_TOO_SLOW)
            return
        sweeps = min(max(_SNAPSHOT_SHARE * interval_s / sweep_s, _FEWEST_SWEEPS), _MOST_SWEEPS)
        usual, started_s = Trial(tuning.center_hz, tuning.span_hz, 0), time.monotonic()

        def plan(present: Sequence[Suspect]) -> list[PlannedTrial]:
            return [gain_trial(present, usual)]

        procedure = run_trials(suspects, Request(usual, sweeps * sweep_s, 0), plan, ["gain"])
        snapshot: Snapshot | None = None
        try:
            while True:
                try:
                    trial, duration_s, _ = procedure.send(snapshot)
                except StopIteration as end:
                    self._finish(end.value)
                    return
                asked = Run(tuning, 0, round(duration_s / sweep_s), trial.attenuation_db)
                run = yield from self._analyzer.take(asked)
                if not run or repeated_trace_fault(run.levels):
                    self.abort(FAILED)
                    return
                step_db, snapshot = run.added_attenuation_db, None
                if not trial.attenuation_db or step_db >= ATTENUATION_ROUNDING_DB:
                    snapshot = snapshot_of_sweeps(run.setup, run.levels, step_db)
        finally:
            self.budget.spend(time.monotonic() - started_s)

    def _finish(self, findings: list[Finding]) -> None:
        self._suspects = ()
        self._findings += findings
