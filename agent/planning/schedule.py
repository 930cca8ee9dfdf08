"""The scan schedule: the order in which tunings are visited, and their revisit times."""

import math
from collections import Counter
from collections.abc import Sequence

from .plan import Plan

RETUNE_S = 0.15  # typical of a USB receiver, including the samples discarded while it settles


def scan_order(priorities: Sequence[int]) -> list[int]:
    """Return one cycle of tuning indexes, starting with the highest priority.

    Each index appears in proportion to its priority, and its visits are spread evenly.
    """
    divisor, tunings_per_priority = math.gcd(*priorities), Counter(priorities)
    placed: Counter[int] = Counter()
    visits = []
    for index, priority in enumerate(priorities):
        phase, count = placed[priority] / tunings_per_priority[priority], priority // divisor
        placed[priority] += 1
        visits += [((visit + phase) / count, -priority, index) for visit in range(count)]
    return [index for *_, index in sorted(visits)]


def revisit_times_s(plan: Plan) -> list[float]:
    """Return, for each part of the plan, the longest time from one result to the next."""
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
