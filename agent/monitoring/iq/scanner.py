"""Takes a receiver from tuning to tuning of one plan, and sets the gain at each."""

import math
import time
from collections.abc import Set
from dataclasses import dataclass
from itertools import chain, cycle

from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.planning.plan import Plan
from bandwarden.agent.planning.schedule import scan_order
from bandwarden.drivers.base.receiver import Block, Receiver

from .gain import GainControl
from .observer import Observer
from .stitched_observer import StitchedObserver

_TRIAL_S = 0.05  # at the start of a visit, after which its gain is held
_GRACE_S = 1.0  # for the samples of a visit that come late
_MOST_REPEATS = 3


@dataclass
class _Stop:
    """What is kept of a tuning from one visit to the next."""

    plan: Plan
    observer: Observer | StitchedObserver
    gain: GainControl | None
    left_s: float


class Scanner:
    """A plan with one tuning never leaves it, and so has no gaps."""

    def __init__(
        self,
        plan: Plan,
        receiver: Receiver,
        sensor_id: str,
        interval_s: float,
        recorded_unix_s: float | None,
        once: bool,
    ) -> None:
        """With `once`, each tuning has one visit, and is observed again if that may do better."""
        self.plan, self._receiver, self._once = plan, receiver, once
        self._sensor_id, self._recorded_unix_s = sensor_id, recorded_unix_s
        self._interval_s = interval_s
        self.is_over = False
        self.wants_replay = False
        """A recording or a scene would give a better result if it were fed again from its start."""
        self._usual_gain_db: float | None = None
        self._center_hz: float | None = None
        self._trial_left_s, self._due_s = _TRIAL_S, math.inf
        self._preferred: Set[str] = frozenset()
        self._stops: dict[int, _Stop] = {}
        priorities = [part.priority for part in plan.parts]
        self._turns = iter(range(len(priorities))) if once else cycle(scan_order(priorities))
        self._arrive(next(self._turns))

    @property
    def progress(self) -> float:
        """Of a tour that is made once."""
        return (self._index + self._stop.observer.progress) / len(self.plan.parts)

    @property
    def observed_s(self) -> float:
        """Of the interval under way."""
        return self._stop.observer.progress * self._interval_s

    def covers_any(self, license_ids: Set[str]) -> bool:
        return _holds_any(self._stop.plan, license_ids)

    def prefer(self, license_ids: Set[str]) -> None:
        """Their tunings come next, out of turn."""
        self._preferred = license_ids

    def feed(self, block: Block) -> list[Assessment]:
        """The findings that this block completes. It may retune the receiver."""
        stop = self._stop
        self._due_s = min(self._due_s, time.monotonic() + self._interval_s + _GRACE_S)
        if self._tries_another_gain(block):
            return []
        assessments: list[Assessment] = []
        for interval in stop.observer.feed(block, self._receiver.gain_db):
            assessments += interval
            has_new_gain = self._revise_gain()
            if self._once and self._repeats(has_new_gain):
                return assessments
            if self._once or self.plan.hops or has_new_gain:
                self._move_on()
                return assessments
        if self._is_overdue():
            assessments = stop.observer.conclude()
            self._revise_gain()
            self._move_on()
        self._tune()
        return assessments

    def replay(self, reopened: Receiver) -> None:
        self._receiver, self._center_hz, self.wants_replay = reopened, None, False
        self._begin()

    def wait(self) -> None:
        """While the receiver is down. Turns go on, in case it is a tuning that brings it down."""
        if self.plan.hops and time.monotonic() > self._arrived_s + self._interval_s + _GRACE_S:
            self._move_on()
        self._due_s = math.inf

    def cut_short(self) -> list[Assessment]:
        """End the observation under way, and go on with the next."""
        if not self._stop.observer.progress:
            return []
        assessments = self._stop.observer.conclude()
        if self.plan.hops:
            self._move_on()
        return assessments

    @property
    def center_hz(self) -> float:
        return self._stop.observer.center_hz

    @property
    def shed_share(self) -> float:
        observer = self._stop.observer
        return observer.shed_share if isinstance(observer, Observer) else 0

    @property
    def is_stitching(self) -> bool:
        return self._stop.plan.tuning.steps is not None

    def _is_overdue(self) -> bool:
        """A receiver that loses samples must not keep the other tunings waiting."""
        has_deadline = len(self.plan.parts) > 1 and not (self._once or self.is_stitching)
        return has_deadline and time.monotonic() > self._due_s

    def _tries_another_gain(self, block: Block) -> bool:
        """Only at the start of a visit; but all steps of a stitched one need the same gain."""
        source, stop = self.plan.capabilities, self._stop
        if source.gain_is_fixed or not source.gains_db or self._receiver.gain_db is None:
            return False
        if self._usual_gain_db is None:
            self._usual_gain_db = self._receiver.gain_db
        stop.gain = stop.gain or GainControl(
            source.gains_db, self._usual_gain_db, source.sample_rate_hz
        )
        sample_format = block.sample_format or source.sample_format
        stop.gain.hear(block.raw, sample_format)
        if self.is_stitching:
            return stop.gain.clips and self._revise_gain()
        if self._trial_left_s <= 0:
            return False
        self._trial_left_s -= len(block.raw) / sample_format.sample_bytes / source.sample_rate_hz
        return (stop.gain.clips or self._trial_left_s <= 0) and self._revise_gain()

    def _revise_gain(self) -> bool:
        gain = self._stop.gain
        if not (gain and gain.revise()):
            return False
        self._stop.observer.start_over()  # sweeps of different gains do not add up
        self._begin()
        return True

    def _repeats(self, has_new_gain: bool) -> bool:
        has_new_frames = self._repeated == 0 and self._stop.observer.has_reframed
        if not (has_new_gain or has_new_frames) or self._repeated == _MOST_REPEATS:
            return False
        self._repeated += 1
        self._stop.observer.start_over()
        self.wants_replay = not (self.plan.hops or self._receiver.capabilities)
        return True

    def _move_on(self) -> None:
        self._stop.observer.rest()
        self._stop.left_s = time.monotonic()
        parts = enumerate(self.plan.parts if self._preferred else ())
        urgent = (i for i, part in parts if i != self._index and _holds_any(part, self._preferred))
        if (index := next(chain(urgent, self._turns), None)) is None:
            self.is_over = True
        else:
            self._arrive(index)

    def _arrive(self, index: int) -> None:
        self._index, self._arrived_s, self._repeated = index, time.monotonic(), 0
        if stop := self._stops.get(index):
            stop.observer.resume(self._arrived_s - stop.left_s)
        else:
            part = self.plan.parts[index]
            stop = self._stops[index] = _Stop(part, self._observer(part), None, self._arrived_s)
        self._stop = stop
        self._begin()

    def _observer(self, part: Plan) -> Observer | StitchedObserver:
        if steps := part.tuning.steps:
            return StitchedObserver(part, steps, self._sensor_id)
        return Observer(
            part, self._sensor_id, self._interval_s, self._recorded_unix_s, not self._once
        )

    def _begin(self) -> None:
        self._trial_left_s, self._due_s = _TRIAL_S, math.inf
        self._tune()
        gain_db = self._stop.gain.gain_db if self._stop.gain else self._usual_gain_db
        if gain_db is not None:
            self._receiver.set_gain(gain_db)

    def _tune(self) -> None:
        if (center_hz := self._stop.observer.center_hz) != self._center_hz:
            self._center_hz = center_hz
            self._receiver.tune(center_hz)


def _holds_any(part: Plan, license_ids: Set[str]) -> bool:
    return any(monitored.license.id in license_ids for monitored in part.emissions)
