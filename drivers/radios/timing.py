"""Detects queued and lost samples, which devices do not report, from arrival times.

A block's lag is its arrival time minus the duration of all samples up to its end. A delay raises
the lag temporarily, whereas a loss raises it permanently.
"""

import math

_MAX_DRIFT = 1e-3  # the worst relative error between a crystal and the computer's clock
_JITTER_S = 0.008


class LagMeter:
    """Measures each block's lag relative to the least delayed block.

    The result is an upper bound on the backlog.
    """

    def __init__(self) -> None:
        self._on_time_s = math.inf

    def add(self, duration_s: float, arrived_s: float) -> float:
        self._on_time_s = min(self._on_time_s + duration_s * (1 + _MAX_DRIFT), arrived_s)
        return arrived_s - self._on_time_s

    def discount_loss(self, lost_s: float) -> None:
        self._on_time_s += lost_s


class LossMeter:
    """Distinguishes lost samples from delayed ones."""

    def __init__(self, timeout_s: float) -> None:
        """A lag that has not decreased for `timeout_s` counts as a loss."""
        self._timeout_s = timeout_s
        self._lag = LagMeter()
        self._min_lag_s = math.inf
        self._shrunk_at_s = 0.0

    def add(self, duration_s: float, arrived_s: float) -> float | None:
        """Return the seconds lost since the last result, or None while the lag may be a delay."""
        lag_s = self._lag.add(duration_s, arrived_s)
        if lag_s <= _JITTER_S:
            self._min_lag_s = math.inf
            return 0.0
        if lag_s < self._min_lag_s - _JITTER_S / 2:
            self._min_lag_s, self._shrunk_at_s = lag_s, arrived_s
        if arrived_s - self._shrunk_at_s < self._timeout_s:
            return None
        lost_s, self._min_lag_s = self._min_lag_s, math.inf
        self._lag.discount_loss(lost_s)
        return lost_s
