"""Holds a stream's sample count against the clock, since devices lose and queue without telling.

A block's lateness is its time of arrival less the duration of all samples up to its end. A delay
raises it for a while; a loss raises it for good.
"""

import math

_DRIFT = 1e-3  # between a crystal and the computer's clock, at worst
_JITTER_S = 0.008


class LagMeter:
    """How much later than the promptest block each one is: an upper bound on the backlog."""

    def __init__(self) -> None:
        self._on_time_s = math.inf

    def add(self, duration_s: float, arrived_s: float) -> float:
        self._on_time_s = min(self._on_time_s + duration_s * (1 + _DRIFT), arrived_s)
        return arrived_s - self._on_time_s

    def write_off(self, lost_s: float) -> None:
        self._on_time_s += lost_s


class LossMeter:
    def __init__(self, patience_s: float) -> None:
        """A lag that has not shrunk for `patience_s` is a loss."""
        self._patience_s = patience_s
        self._lag = LagMeter()
        self._least_lag_s = math.inf
        self._shrunk_s = 0.0

    def add(self, duration_s: float, arrived_s: float) -> float | None:
        """None while in doubt; then the seconds lost among the blocks since the last answer."""
        lag_s = self._lag.add(duration_s, arrived_s)
        if lag_s <= _JITTER_S:
            self._least_lag_s = math.inf
            return 0.0
        if lag_s < self._least_lag_s - _JITTER_S / 2:
            self._least_lag_s, self._shrunk_s = lag_s, arrived_s
        if arrived_s - self._shrunk_s < self._patience_s:
            return None
        lost_s, self._least_lag_s = self._least_lag_s, math.inf
        self._lag.write_off(lost_s)
        return lost_s
