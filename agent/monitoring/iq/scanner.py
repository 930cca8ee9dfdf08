"""Steps a receiver through the tunings of a plan, and sets the gain at each."""

import math
import time
from collections.abc import Set
from dataclasses import dataclass
from itertools import chain, cycle

from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.planning.plan import Plan
from bandwarden.agent.planning.schedule import scan_order
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.drivers.base.receiver import Block, Receiver

from .gain import GainControl
from .observer import Observer
from .refusals import Refusals
from .stitched_observer import StitchedObserver

_GAIN_TRIAL_S = 0.05  # the gain is adjusted for this long at the start of a visit, then held
_GRACE_S = 1.0  # how long past its interval a visit waits for late samples
_MOST_REPEATS = 3


@dataclass
class _TuningState:
    """The state of a tuning that is kept from one visit to the next."""

    plan: Plan
    observer: Observer | StitchedObserver
    gain: GainControl | None
    last_visit_ended_s: float


class Scanner:
    """Visits the tunings in the order of the scan schedule.

    With only one tuning, the receiver is never retuned and the observation has no gaps.
    """

    def __init__(
        self,
        plan: Plan,
        receiver: Receiver,
        sensor_id: str,
        interval_s: float,
        recorded_unix_s: float | None,
        once: bool,
        clock: ClockTracker,
        band_intervals: list[BandInterval],
    ) -> None:
        """Tune the receiver for the first visit.

        With `once`, each tuning is visited once, and its observation is repeated if a new gain, FFT
        framing or place of a channel may improve the result. What is found in the bands is added to
        `band_intervals`.
        """
        self.plan, self._receiver, self._once = plan, receiver, once
        self._sensor_id, self._recorded_unix_s = sensor_id, recorded_unix_s
        self._interval_s, self._clock = interval_s, clock
        self.refusals = Refusals(sensor_id)
        self._band_intervals, self.ended_intervals = band_intervals, 0
        self.fault: str | None = None
        """What was wrong with the receiver in the last interval of an unstitched tuning."""
        self.is_over = False
        self.wants_replay = False
        """Whether a recording or a simulation should be fed again from its start."""
        self._usual_gain_db: float | None = None
        self._center_hz: float | None = None
        self._trial_left_s, self._due_s = _GAIN_TRIAL_S, math.inf
        self._prioritized: Set[str] = frozenset()
        self._may_reframe = True
        self._current: _TuningState
        self._states: dict[int, _TuningState] = {}
        priorities = [part.priority for part in plan.parts]
        self._schedule = iter(range(len(priorities))) if once else cycle(scan_order(priorities))
        self._start_visit(next(self._schedule))

    @property
    def progress(self) -> float:
        """The share of a single pass over the tunings that is complete."""
        return (self._index + self._current.observer.progress) / len(self.plan.parts)

    @property
    def observed_s(self) -> float:
        """The sample time that the current interval has received so far."""
        return self._current.observer.progress * self._interval_s

    def covers_any(self, license_ids: Set[str]) -> bool:
        """Return whether the current tuning covers any of these licenses."""
        return _holds_any(self._current.plan, license_ids)

    def prioritize(self, license_ids: Set[str]) -> None:
        """Visit the tunings of these licenses next, ahead of the schedule."""
        self._prioritized = license_ids

    def feed(self, block: Block) -> list[Assessment]:
        """Return the assessments that this block completes. This may retune the receiver."""
        state = self._current
        self._due_s = min(self._due_s, time.monotonic() + self._interval_s + _GRACE_S)
        if self._tries_another_gain(block):
            return []
        assessments: list[Assessment] = []
        for interval in state.observer.feed(block, self._receiver.gain_db):
            assessments += interval
            self._note_interval()
            self.refusals.clear(self._index)
            has_new_gain = self._revise_gain()
            if self._once and self._repeats(has_new_gain):
                return assessments
            if self._once or self.plan.hops or has_new_gain:
                self._end_visit()
                return assessments
        if self._is_overdue():
            assessments = state.observer.conclude()
            self._note_interval()
            self.refusals.clear(self._index)
            self._revise_gain()
            self._end_visit()
        self._tune()
        return assessments

    def skip_refused(self, problem: str) -> list[Assessment]:
        """Leave a tuning that the receiver refused, and report its licenses as out of range."""
        assessments = self.refusals.record(self._index, self._current.plan, problem)
        self._center_hz = None
        self._current.observer.reset()
        self._end_visit()
        return assessments

    def replay(self, reopened: Receiver) -> None:
        """Restart the current observation on a receiver that has been reopened."""
        self._receiver, self._center_hz, self.wants_replay = reopened, None, False
        self._start_observation()

    def wait(self) -> None:
        """Keep the schedule moving while the receiver is down, in case one tuning is the cause."""
        if (
            self.plan.hops
            and time.monotonic() > self._visit_started_s + self._interval_s + _GRACE_S
        ):
            self._end_visit()
        self._due_s = math.inf

    def has_fault(self) -> bool:
        return self._current.observer.has_fault()

    def start_over(self) -> None:
        """Discard the current observation, and the gains that faulty samples may have set."""
        for state in self._states.values():
            state.gain = None
        self._current.observer.reset()
        self._start_observation()

    def cut_short(self) -> list[Assessment]:
        """End the current observation early, start the next, and return the assessments."""
        if not self._current.observer.progress:
            return []
        assessments = self._current.observer.conclude()
        self._note_interval()
        if self.plan.hops:
            self._end_visit()
        return assessments

    @property
    def center_hz(self) -> float:
        return self._current.observer.center_hz

    @property
    def shed_share(self) -> float:
        observer = self._current.observer
        return observer.shed_share if isinstance(observer, Observer) else 0

    @property
    def is_stitching(self) -> bool:
        return self._current.plan.tuning.steps is not None

    def _note_interval(self) -> None:
        if isinstance(observer := self._current.observer, Observer):
            self._band_intervals += observer.band_intervals
            self.ended_intervals, self.fault = self.ended_intervals + 1, observer.fault

    def _is_overdue(self) -> bool:
        """Return whether the visit has overrun by the clock.

        Without this deadline, a receiver that loses samples would delay the other tunings.
        """
        has_deadline = len(self.plan.parts) > 1 and not (self._once or self.is_stitching)
        return has_deadline and time.monotonic() > self._due_s

    def _tries_another_gain(self, block: Block) -> bool:
        """Feed the gain control, and return whether it restarted the observation with a new gain.

        That normally happens only at the start of a visit. A stitched visit restarts whenever it
        clips, because all its steps need the same gain.
        """
        source, state = self.plan.capabilities, self._current
        if source.gain_is_fixed or not source.gains_db or self._receiver.gain_db is None:
            return False
        if self._usual_gain_db is None:
            self._usual_gain_db = self._receiver.gain_db
        state.gain = state.gain or GainControl(
            source.gains_db, self._usual_gain_db, source.sample_rate_hz
        )
        sample_format = block.sample_format or source.sample_format
        state.gain.feed(block.raw, sample_format)
        if self.is_stitching:
            return state.gain.clips and self._revise_gain()
        if self._trial_left_s <= 0:
            return False
        self._trial_left_s -= len(block.raw) / sample_format.sample_bytes / source.sample_rate_hz
        return (state.gain.clips or self._trial_left_s <= 0) and self._revise_gain()

    def _revise_gain(self) -> bool:
        gain = self._current.gain
        if not (gain and gain.revise()):
            return False
        self._current.observer.reset()  # sweeps at different gains cannot be combined
        self._start_observation()
        return True

    def _repeats(self, has_new_gain: bool) -> bool:
        """Restart a one-time observation if its gain, framing or channels changed, and say so."""
        observer = self._current.observer
        has_changed = has_new_gain or observer.has_moved
        has_changed |= self._may_reframe and observer.has_reframed
        if not has_changed or self._repeat_count == _MOST_REPEATS:
            return False
        self._may_reframe = observer.has_moved  # moved channels start with the usual framing
        self._repeat_count += 1
        self._current.observer.reset()
        self.wants_replay = not (self.plan.hops or self._receiver.capabilities)
        return True

    def _end_visit(self) -> None:
        self._current.observer.suspend()
        self._current.last_visit_ended_s = time.monotonic()
        parts = enumerate(self.plan.parts if self._prioritized else ())
        passed = {self._index, *self.refusals.indices}
        urgent = (i for i, part in parts if i not in passed and _holds_any(part, self._prioritized))
        if (index := next(chain(urgent, self._schedule), None)) is None:
            self.is_over = True
        else:
            self._start_visit(index)

    def _start_visit(self, index: int) -> None:
        self._index, self._visit_started_s, self._repeat_count = index, time.monotonic(), 0
        self._may_reframe = True
        self._receiver.has_other_tunings = len({index, *self.refusals.indices}) < len(
            self.plan.parts
        )
        if state := self._states.get(index):
            state.observer.resume(self._visit_started_s - state.last_visit_ended_s)
        else:
            part = self.plan.parts[index]
            state = self._states[index] = _TuningState(
                part, self._observer(part), None, self._visit_started_s
            )
        self._current = state
        self._start_observation()

    def _observer(self, part: Plan) -> Observer | StitchedObserver:
        if steps := part.tuning.steps:
            return StitchedObserver(part, steps, self._sensor_id)
        return Observer(
            part,
            self._sensor_id,
            self._interval_s,
            self._recorded_unix_s,
            not self._once,
            self._clock,
        )

    def _start_observation(self) -> None:
        self._trial_left_s, self._due_s = _GAIN_TRIAL_S, math.inf
        self._tune()
        gain_db = self._current.gain.gain_db if self._current.gain else self._usual_gain_db
        if gain_db is not None:
            self._receiver.set_gain(gain_db)

    def _tune(self) -> None:
        if (center_hz := self._current.observer.center_hz) != self._center_hz:
            self._center_hz = center_hz
            self._receiver.tune(center_hz)


def _holds_any(part: Plan, license_ids: Set[str]) -> bool:
    return any(monitored.license.id in license_ids for monitored in part.emissions)
