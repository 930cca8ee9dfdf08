"""Finds, by bisection, the bandwidth that leaves a given share of the power outside it."""

from collections.abc import Callable

from bandwarden.core.base.errors import InputError

_BISECTION_STEPS = 48


def width_leaving(
    beta_pct: float, share_outside: Callable[[float], float], first_guess: float
) -> float:
    """Returns the smallest width that has at most `beta_pct` of the power outside it."""
    if not 0 < beta_pct < 100:
        raise InputError(f"beta must be between 0 and 100 percent, not {beta_pct:g}")
    share = beta_pct / 100
    low, high = 0.0, first_guess
    if share_outside(low) <= share:
        return low
    while share_outside(high) > share:
        low, high = high, 2 * high
    for _ in range(_BISECTION_STEPS):
        middle = (low + high) / 2
        low, high = (middle, high) if share_outside(middle) > share else (low, middle)
    return high
