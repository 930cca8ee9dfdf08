"""The order in which tunings are visited, and how long each waits for its next turn."""

import math
from collections import Counter
from collections.abc import Sequence

from .plan import Plan

RETUNE_S = 0.15  # typical of a receiver on USB, with what is discarded while it settles


def scan_order(priorities: Sequence[int]) -> list[int]:
    """Indexes, each as often as its priority says and evenly spread; the highest comes first."""
    common, peers = math.gcd(*priorities), Counter(priorities)
    placed: Counter[int] = Counter()
    turns = []
    for index, priority in enumerate(priorities):
        phase, count = placed[priority] / peers[priority], priority // common
        placed[priority] += 1
        turns += [((turn + phase) / count, -priority, index) for turn in range(count)]
    return [index for *_, index in sorted(turns)]


def revisit_times_s(plan: Plan) -> list[float]:
    """For each part of the plan, the longest time from one result to the next."""
    lengths_s = [_visit_s(part) + plan.hops * RETUNE_S for part in plan.parts]
    ended_s: dict[int, float] = {}
    longest_s, now_s = [0.0] * len(lengths_s), 0.0
    for index in 2 * scan_order([part.priority for part in plan.parts]):
        now_s += lengths_s[index]
        longest_s[index] = max(longest_s[index], now_s - ended_s.get(index, now_s))
        ended_s[index] = now_s
    return longest_s


def _visit_s(part: Plan) -> float:
    if steps := part.tuning.steps:
        dwell_s = steps.dwell_s(part.channels, part.observation)
        return steps.count * dwell_s + (steps.count - 1) * RETUNE_S
    return part.observation.duration_s
