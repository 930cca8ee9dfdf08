"""Counts a radio's samples against the monotonic clock, to find a rate other than the reported one.

A block's lag is its arrival time minus the duration of all samples up to its end. At a wrong rate,
the lag changes steadily. A loss raises it in one step, and a delay raises it only for a while.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from bandwarden.core.base.units import format_frequency

_PERIOD_S = 0.2  # the least delayed block of each such period stands for it
_TOLERANCE = 0.01
_SLOPES, _MOST_SLOPE_SPREAD = 5, 0.25
_BASELINES = (1, 2, 4, 8)  # in periods; the longer ones find a small error under much jitter
_MOST_TRIAL_PERIODS = 12
_BURST_SHARE = 0.5  # of a block's duration; blocks that arrive closer together are one transfer
_LEAST_STEP_S = 0.002  # more than the usual jitter, and less than the usual loss
_LEAST_RISING_SHARE = 0.7


class _Arrival(NamedTuple):
    lag_s: float
    at_s: float


class RateCheck:
    """Follows the arrival times of one stream, through all its changes of tuning."""

    def __init__(self, rate_hz: float, started_s: float) -> None:
        """No sample was taken much before `started_s`."""
        self.fault: str | None = None
        """The fault in words, while the rate is known to be wrong."""
        self._rate_hz, self._counted_until_s = rate_hz, started_s
        self._trial_periods = _MOST_TRIAL_PERIODS
        self._period: list[_Arrival] = []
        self._period_started_s = started_s
        # The periods since the rate was last seen to be right, each with its least delayed block.
        self._periods: deque[tuple[_Arrival, list[_Arrival]]] = deque(
            maxlen=_SLOPES * _BASELINES[-1] + 1
        )

    @property
    def is_on_trial(self) -> bool:
        """Whether the stream is too young to tell. A steady one is for about 0.4 s."""
        return self._trial_periods > 0

    def add(self, duration_s: float, arrived_s: float, after_overflow: bool = False) -> None:
        if self._period and arrived_s - self._period_started_s >= _PERIOD_S:
            self._end_period()
        if not self._period:
            self._period_started_s = arrived_s
        elif arrived_s - self._period[-1].at_s < _BURST_SHARE * duration_s:
            self._period.pop()
        if after_overflow:
            self._periods.clear()
        self._counted_until_s += duration_s
        self._period.append(_Arrival(arrived_s - self._counted_until_s, arrived_s))

    def _end_period(self) -> None:
        period, self._period = self._period, []
        earliest, periods = min(period), self._periods
        self._trial_periods -= 1
        if periods and abs(earliest.lag_s - periods[-1][0].lag_s) < _TOLERANCE / 2 * _PERIOD_S:
            self.fault, self._trial_periods = None, 0
            periods.clear()
        periods.append((earliest, period))
        if self.fault or not (slope := next(filter(None, map(self._drift, _BASELINES)), None)):
            return
        true_rate = format_frequency(float(f"{(1 - slope) * self._rate_hz:.3g}"))
        remedy = ", or use a faster link" if slope > 0 else ""
        self._trial_periods = 0
        self.fault = (
            f"samples arrive at a rate of about {true_rate} instead of "
            f"{format_frequency(self._rate_hz)}: choose a sample_rate that the receiver has{remedy}"
        )

    def _drift(self, baseline: int) -> float | None:
        """Return the slope of the lag, if it is steady and only a wrong rate explains it."""
        if len(self._periods) <= _SLOPES * baseline:
            return None
        periods = list(self._periods)[-_SLOPES * baseline - 1 :]
        slopes = [_slope(a[0], b[0]) for a, b in pairwise(periods[::baseline])]
        slope = median(slopes)
        spread = _MOST_SLOPE_SPREAD * min(abs(slope), 1 - slope)  # 1 - slope is the rate's ratio
        if abs(slope) < _TOLERANCE or sum(abs(each - slope) > spread for each in slopes) > 1:
            return None
        if slope < 0:  # a backlog also drains fast, but never brings samples before their time
            return slope if periods[-1][0].lag_s < 0 else None
        arrivals = [arrival for _, period in periods for arrival in period]
        return slope if _rises_evenly(arrivals, slope) else None


def _slope(earlier: _Arrival, later: _Arrival) -> float:
    return (later.lag_s - earlier.lag_s) / max(later.at_s - earlier.at_s, 1e-9)


def _rises_evenly(arrivals: list[_Arrival], slope: float) -> bool:
    """Return whether the lag rises all the time, and not in the steps of frequent losses."""
    rise_s = slope * (arrivals[-1].at_s - arrivals[0].at_s) / (len(arrivals) - 1)
    apart = math.ceil(_LEAST_STEP_S / rise_s)
    rises = [_slope(a, b) > slope / 2 for a, b in zip(arrivals, arrivals[apart:], strict=False)]
    return sum(rises) > _LEAST_RISING_SHARE * len(rises)
