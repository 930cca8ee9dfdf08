"""Runs a self-test on a receiver, block by block, and always restores its settings."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bandwarden.core.faults.gate import SampleGate
from bandwarden.core.selftest.finding import Finding, untested
from bandwarden.core.selftest.snapshot import Snapshot, SnapshotMeter
from bandwarden.core.selftest.suspect import Suspect
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver

from .budget import Budget
from .procedure import FAILED, Procedure, Request, examine

_SNAPSHOT_SHARE, _SNAPSHOT_RANGE_S = 0.02, (0.1, 0.2)  # of an interval
_PATIENCE_S = 3.0  # for one snapshot
_log = logging.getLogger(__name__)


class ReceiverTester:
    """While it `is_testing`, the receiver's blocks are its own, and nothing else may see them."""

    renew_s = 30.0

    def __init__(self, receiver: Receiver, source: Capabilities, interval_s: float) -> None:
        self._receiver, self.budget = receiver, Budget()
        self._procedure: Procedure | None = None
        self._suspects: Sequence[Suspect] = ()
        self._findings: list[Finding] = []
        self._request: Request
        self._meters: tuple[SnapshotMeter, SampleGate] | None = None
        self._due_s = self._sampled_s = 0.0
        self._started_s: float | None = None  # until the usual samples flow again
        self.follow(source, interval_s)

    def follow(self, source: Capabilities, interval_s: float) -> None:
        """Take up a new plan, whose intervals start afresh and have no time to make up."""
        self.abort("the settings changed during the test")
        self._source, self._is_of_earlier_plan = source, True
        self.budget.forget_delay()
        self._snapshot_s = float(np.clip(_SNAPSHOT_SHARE * interval_s, *_SNAPSHOT_RANGE_S))

    @property
    def obstacle(self) -> str | None:
        """Why this source can never be tested, if that is so."""
        if not self._receiver.trial_rates_hz:
            return "the source cannot be retuned"
        if self._source.gain_is_fixed or len(self._source.gains_db) < 2:
            return "the gain is fixed"
        return None if self._source.center_hz is None else "the center is fixed"

    @property
    def is_testing(self) -> bool:
        return self._procedure is not None

    def start(self, suspects: Sequence[Suspect]) -> None:
        """Begin to test suspects that share one tuning and gain."""
        self._suspects, self._started_s, self._sampled_s = suspects, time.monotonic(), 0.0
        rates_hz, self._is_of_earlier_plan = self._receiver.trial_rates_hz, False
        self._procedure = examine(suspects, self._source, rates_hz, self._snapshot_s)
        self._advance(None)

    def feed(self, block: Block) -> None:
        """Take the receiver's next block, even an empty one."""
        try:
            if self._receiver.status.state != "streaming" or block.fault:
                self.abort(FAILED)
            elif self._receiver.trial != self._request.trial:  # the device refused it
                self._advance(None)
            elif block.raw:
                self._measure(block)
            elif time.monotonic() > self._due_s:
                self.abort(FAILED)
        except Exception:  # noqa: BLE001  # a failed test must not stop measuring
            _log.exception("cannot test the receiver")
            self.abort(FAILED)

    def abort(self, reason: str) -> None:
        if self._procedure:
            self._finish([untested(each, reason) for each in self._suspects])

    def take_findings(self) -> list[Finding]:
        findings, self._findings = self._findings, []
        return findings

    def account(self, listened_s: float) -> float | None:
        """Count a block at the usual settings. If it is the first after a test, return its cost."""
        self.budget.earn(listened_s)
        started_s, self._started_s = self._started_s, None
        if started_s is None:
            return None
        # A radio also loses the time in which it settles, but an outage is not the test's.
        resumed_s = min(time.monotonic() - listened_s, self._due_s)
        elapsed_s = resumed_s - started_s if self._source.is_radio else 0
        self.budget.spend(cost_s := max(self._sampled_s, elapsed_s))
        if self._is_of_earlier_plan:
            self.budget.forget_delay()
        return cost_s

    def _measure(self, block: Block) -> None:
        (center_hz, rate_hz, _, _), duration_s, fft_size = self._request
        source = self._source
        sample_format = block.sample_format or source.sample_format
        meter, gate = self._meters = self._meters or (
            SnapshotMeter(sample_format, rate_hz, fft_size, duration_s),
            SampleGate(sample_format, rate_hz, source.is_radio),
        )
        self._sampled_s += len(block.raw) / sample_format.sample_bytes / rate_hz
        meter.feed(block.raw, block.continues)
        gate.feed(block.raw)
        if meter.is_full:
            db, is_exact = self._receiver.attenuation
            snapshot = meter.snapshot(center_hz, source.usable_share)
            snapshot = replace(snapshot, attenuation_db=db, is_attenuation_exact=is_exact)
            is_sound = not gate.fault() and np.isfinite(snapshot.power).all()
            self._advance(snapshot if is_sound else None)
        elif time.monotonic() > self._due_s and source.is_radio:
            self.abort(FAILED)

    def _advance(self, snapshot: Snapshot | None) -> None:
        assert self._procedure
        try:
            self._request = self._procedure.send(snapshot)
        except StopIteration as end:
            self._finish(end.value)
        else:
            self._meters, self._due_s = None, time.monotonic() + _PATIENCE_S
            self._receiver.set_trial(self._request.trial)

    def _finish(self, findings: list[Finding]) -> None:
        self._procedure = self._meters = None
        self._findings += findings
        self._receiver.set_trial(None)
