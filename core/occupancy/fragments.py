"""Joins the fragments into which pilots, fading or short bursts break a wide emission."""

from collections.abc import Callable, Iterator, Sequence
from statistics import median

from .grouping import Group
from .pulses import Pulses
from .waveforms import WaveformTests

_FEWEST_GROUPS = 3
_FAINT = 10.0  # times the floor
_MOST_MISMATCH = 10.0
_OFF_CENTER, _BESIDE = 0.1, 0.1  # of the fragments' span
_LIKE_PEAK = 1.5  # times the fragments' median


def join_pulsed(
    groups: Sequence[Group], tests: WaveformTests, is_apart: Callable[[Group], bool]
) -> list[Group]:
    """Return the groups, with those joined that come in the same pulses, unless `is_apart`."""
    candidates = [each for each in groups if not is_apart(each)]
    if len(candidates) < _FEWEST_GROUPS:
        return list(groups)
    parts: list[set[Group]] = []
    for chain in _chains(candidates, tests):
        touched = [each for each in parts if each & chain]
        parts = [each for each in parts if not each & chain] + [chain.union(*touched)]
    joined = list(groups)
    for part in parts:
        own = [each for each in joined if each in part]
        if len(own) < 2:
            continue
        whole = _united(own)
        own += [
            e for e in joined if e in candidates and e not in part and _belongs(e, whole, tests)
        ]
        joined = [each for each in joined if each not in own] + [_united(own)]
    return sorted(joined, key=lambda each: each.main.middle)


def _chains(groups: Sequence[Group], tests: WaveformTests) -> Iterator[set[Group]]:
    """Yield the groups that share their pulses in one excerpt."""
    excerpts = {each: tests.excerpts_with(each.bins) for each in groups}
    chains: list[list[Group]] = []
    # A station that is silent in an excerpt may lie under another's pulses there.
    are_pulsed = {each for each in groups if each.peak < _FAINT}
    for number in sorted({number for numbers in excerpts.values() for number in numbers}):
        if not (pulses := tests.pulses(number)):
            continue
        previous = None
        for group in (each for each in groups if pulses.explain(each.bins, each.power)):
            if number in excerpts[group]:
                are_pulsed.add(group)
            if not (previous and _are_linked(previous, group, pulses)):
                chains.append([])
            chains[-1].append(previous := group)
    return (are_pulsed.intersection(chain) for chain in chains)


def _are_linked(lower: Group, upper: Group, pulses: Pulses) -> bool:
    # Two clear, wide blocks are two carriers, even if their frames are synchronized.
    are_whole = all(
        each.peak > _FAINT and each.main.width > pulses.reach_bins for each in (lower, upper)
    )
    # A far weaker copy beyond a gap is an image or another product.
    is_copy = upper.bins.start - lower.bins.stop > pulses.reach_bins and not (
        1 / _MOST_MISMATCH < lower.peak / upper.peak < _MOST_MISMATCH
    )
    return not (are_whole or is_copy) and pulses.coincide(lower.bins, upper.bins)


def _belongs(group: Group, whole: Group, tests: WaveformTests) -> bool:
    """Whether a group that is not proved pulsed is a ripple of the whole, or its carrier."""
    first, stop, middle = whole.bins.start, whole.bins.stop, group.main.middle
    offset = abs(middle - (first + stop) / 2) / (stop - first)
    if group.peak < _FAINT:
        gap = min(abs(middle - lobe.middle) for lobe in whole.lobes) / (stop - first)
        if offset < 0.5 and gap < _BESIDE:
            return True
        may_belong = offset < 1
    else:
        is_ripple = group.peak < _LIKE_PEAK * median(lobe.peak for lobe in whole.lobes)
        is_carrier = offset < _OFF_CENTER and group.power > whole.main.power
        may_belong = is_carrier or (is_ripple and offset < 0.5)
    outlasts = not group.main.is_intermittent and all(e.is_intermittent for e in whole.lobes)
    return (may_belong and not outlasts) and any(
        (pulses := tests.pulses(number)) and pulses.follows(group.bins)
        for number in tests.excerpts_with(group.bins)
    )


def _united(groups: Sequence[Group]) -> Group:
    lobes = (lobe for each in groups for lobe in each.lobes)
    return Group(sorted(lobes, key=lambda lobe: -lobe.power), is_pulsed=True)
