"""Observes an emission that is wider than the passband, by stitching several tuning steps."""

import time
from collections.abc import Iterator

from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, assess
from bandwarden.agent.planning.plan import Plan
from bandwarden.core.base.flags import Flag
from bandwarden.core.faults.gate import SampleGate
from bandwarden.core.meters.stitching import Steps, Stitcher
from bandwarden.drivers.base.receiver import Block


class StitchedObserver:
    """Has the interface of an `Observer`, but its `center_hz` advances as each step completes."""

    has_reframed = has_moved = False

    def __init__(self, plan: Plan, steps: Steps, sensor_id: str) -> None:
        self._plan, self._steps, self._sensor_id = plan, steps, sensor_id
        self._centers_hz = plan.tuning.centers_hz
        self._stitcher: Stitcher | None = None
        self._gate: SampleGate
        self._started_unix_s = 0.0
        self._flags: set[Flag] = set()

    @property
    def center_hz(self) -> float:
        return self._centers_hz[self._step]

    @property
    def progress(self) -> float:
        return self._step / self._steps.count

    @property
    def _step(self) -> int:
        return self._stitcher.step if self._stitcher else 0

    def has_fault(self) -> bool:
        """Return False, because a step with a fault ends the observation by itself."""
        return False

    def feed(self, block: Block, gain_db: float | None = None) -> Iterator[list[Assessment]]:
        """Yield the assessments if this block completes the last step, or one with a fault.

        `gain_db` applies to all steps, because a gain change restarts them.
        """
        plan, source = self._plan, self._plan.capabilities
        if not self._stitcher:
            sample_format = block.sample_format or source.sample_format
            self._stitcher = Stitcher(plan.channels, self._steps, sample_format, plan.observation)
            self._gate = SampleGate(sample_format, source.sample_rate_hz, source.is_radio)
            self._started_unix_s, self._flags = time.time(), set()
        if not block.continues:
            self._stitcher.mark_gap()
        if block.lost_samples:
            self._flags.add("dropped_samples")
        step = self._step
        self._gate.feed(block.raw, block.fault)
        self._stitcher.feed(block.raw)
        if self._step == step:
            return
        fault = self._gate.fault()
        self._gate.reset()
        if fault or self._step == self._steps.count:
            duration_s = self._step * self._steps.dwell_s(plan.channels, plan.observation)
            flags = frozenset(self._flags)
            info = ObservationInfo(
                self._sensor_id, self._started_unix_s, duration_s, flags, gain_db, fault
            )
            measurements, self._stitcher = {} if fault else self._stitcher.take(), None
            yield assess(plan, measurements, info)

    def conclude(self) -> list[Assessment]:
        """Discard the steps so far, because an incomplete set gives no result."""
        self.reset()
        return []

    def reset(self) -> None:
        self._stitcher = None

    def suspend(self) -> None:
        self.reset()

    def resume(self, away_s: float) -> None:
        """Do nothing, because no sweeps are kept between visits."""
