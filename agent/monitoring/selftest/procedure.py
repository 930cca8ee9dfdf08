"""The order of a self-test's snapshots: the usual settings, the trials, the usual ones again."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import NamedTuple

from bandwarden.core.selftest.comparison import Comparison, compare, is_present, may_be_compressed
from bandwarden.core.selftest.confirmation import OPEN_OUTCOMES, Setting, TrialResult
from bandwarden.core.selftest.finding import (
    PROOFS,
    RADIO_SETTINGS,
    Finding,
    conclude,
    may_be_product,
    untested,
)
from bandwarden.core.selftest.snapshot import Snapshot, fft_size_for
from bandwarden.core.selftest.suspect import Suspect
from bandwarden.drivers.base.receiver import Capabilities, Trial

from .trials import PlannedTrial, plan_trials

FAILED = "the receiver failed during the test"
# The lengths of the trials in each round. They differ, so that no periodic burst keeps in step.
_ROUND_LENGTHS = (1.0, 1.7, 1.3)
assert len(_ROUND_LENGTHS) == PROOFS


class Request(NamedTuple):
    """The snapshot to take next."""

    trial: Trial
    duration_s: float
    fft_size: int


Procedure = Generator[Request, Snapshot | None, list[Finding]]
"""Is sent each snapshot that it asks for, or None if the receiver could not give it."""
_Taken = list[tuple[PlannedTrial, Snapshot]]


def examine(
    suspects: Sequence[Suspect], source: Capabilities, rates_hz: Sequence[float], snapshot_s: float
) -> Procedure:
    """Test suspects that share one tuning and gain."""
    assert suspects[0].gain_db is not None
    usual = Trial(suspects[0].center_hz, source.sample_rate_hz, suspects[0].gain_db)
    narrowest_hz = min(each.band.width_hz for each in suspects)
    size = fft_size_for(narrowest_hz, usual.rate_hz, snapshot_s)
    plan = partial(plan_trials, usual=usual, source=source, rates_hz=rates_hz)
    return run_trials(suspects, Request(usual, snapshot_s, size), plan, RADIO_SETTINGS)


def run_trials(
    suspects: Sequence[Suspect],
    usual: Request,
    plan: Callable[[Sequence[Suspect]], list[PlannedTrial]],
    needed: Sequence[Setting],
) -> Procedure:
    """Take the planned trials between usual snapshots. One that shows a product is repeated."""
    _, snapshot_s, size = usual
    if not (before := (yield usual)):
        return [untested(each, FAILED) for each in suspects]
    results: dict[Suspect, list[TrialResult]] = {s: [] for s in suspects if is_present(s, before)}
    planned = plan(list(results)) if results else []
    for length in _ROUND_LENGTHS:
        if not planned:
            break
        may_deepen = not any(results.values())
        taken = yield from _take(planned, before, length * snapshot_s, size, may_deepen)
        if not (after := (yield usual)):
            return [untested(each, FAILED) for each in suspects]
        before, planned = after, _compare(taken, before, after, results)
    return [
        conclude(each, results[each], needed)
        if each in results
        else untested(each, OPEN_OUTCOMES["changed"])
        for each in suspects
    ]


def _take(
    planned: Sequence[PlannedTrial], before: Snapshot, seconds: float, size: int, may_deepen: bool
) -> Generator[Request, Snapshot | None, _Taken]:
    """Take the trials, and one of twice the attenuation if the front end may be saturated."""
    taken: _Taken = []
    waiting = deque(planned)
    while waiting:
        each = waiting.popleft()
        if not (snapshot := (yield Request(each.trial, seconds, size))):
            continue
        taken.append((each, snapshot))
        if may_deepen and each.setting == "gain":
            may_deepen = False
            if doubted := tuple(s for s in each.suspects if may_be_compressed(s, before, snapshot)):
                deeper = each.trial._replace(attenuation_db=2 * each.trial.attenuation_db)
                waiting.appendleft(PlannedTrial("gain", deeper, doubted))
    return taken


def _compare(
    taken: _Taken, before: Snapshot, after: Snapshot, results: dict[Suspect, list[TrialResult]]
) -> list[PlannedTrial]:
    """Add one round's results, and return the trials to repeat."""
    chosen: dict[tuple[Suspect, Setting], tuple[Trial, TrialResult]] = {}
    for (setting, trial, suspects), snapshot in taken:
        for suspect in suspects:
            result = compare(suspect, Comparison(setting, before, snapshot, after))
            # A real signal may well sink at the deeper attenuation, which counts only as a proof.
            if result.is_product or (suspect, setting) not in chosen:
                chosen[suspect, setting] = trial, result
    for (suspect, _), (_, result) in chosen.items():
        results[suspect].append(result)
    again: dict[tuple[Setting, Trial], list[Suspect]] = {}
    for (suspect, setting), (trial, result) in chosen.items():
        if result.is_product and may_be_product(results[suspect]):
            again.setdefault((setting, trial), []).append(suspect)
    return [PlannedTrial(*key, tuple(suspects)) for key, suspects in again.items()]
