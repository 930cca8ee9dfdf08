"""The order of a self-test's snapshots: the usual settings, the trials, the usual ones again."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

from bandwarden.core.selftest.comparison import Comparison, compare, is_present
from bandwarden.core.selftest.confirmation import OPEN_OUTCOMES, TrialResult
from bandwarden.core.selftest.finding import PROOFS, Finding, conclude, may_be_product, untested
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


def examine(
    suspects: Sequence[Suspect], source: Capabilities, rates_hz: Sequence[float], snapshot_s: float
) -> Procedure:
    """Test suspects that share one tuning and gain. A trial that shows a product is repeated."""
    assert suspects[0].gain_db is not None
    usual = Trial(suspects[0].center_hz, source.sample_rate_hz, suspects[0].gain_db)
    narrowest_hz = min(each.band.width_hz for each in suspects)
    size = fft_size_for(narrowest_hz, usual.rate_hz, snapshot_s)
    if not (before := (yield Request(usual, snapshot_s, size))):
        return [untested(each, FAILED) for each in suspects]
    results: dict[Suspect, list[TrialResult]] = {s: [] for s in suspects if is_present(s, before)}
    planned = plan_trials(list(results), usual, source, rates_hz) if results else []
    for length in _ROUND_LENGTHS:
        if not planned:
            break
        taken: list[tuple[PlannedTrial, Snapshot]] = []
        for each in planned:
            if snapshot := (yield Request(each.trial, length * snapshot_s, size)):
                taken.append((each, snapshot))
        if not (after := (yield Request(usual, snapshot_s, size))):
            return [untested(each, FAILED) for each in suspects]
        for each, snapshot in taken:
            for suspect in each.suspects:
                comparison = Comparison(each.setting, before, snapshot, after)
                results[suspect].append(compare(suspect, comparison))
        before, planned = after, _to_repeat([each for each, _ in taken], results)
    return [
        conclude(each, results[each])
        if each in results
        else untested(each, OPEN_OUTCOMES["changed"])
        for each in suspects
    ]


def _to_repeat(
    planned: Sequence[PlannedTrial], results: dict[Suspect, list[TrialResult]]
) -> list[PlannedTrial]:
    def showed_product(suspect: Suspect, trial: PlannedTrial) -> bool:
        own = results[suspect]
        return may_be_product(own) and any(r.is_product and r.setting == trial.setting for r in own)

    narrowed = (
        each._replace(suspects=tuple(s for s in each.suspects if showed_product(s, each)))
        for each in planned
    )
    return [each for each in narrowed if each.suspects]
