"""Occupancy (ITU-R SM.1880) as seconds, which add up over intervals, tunings and periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandwarden.core.spectrum.trace import Power

from .band import Band, Range, overlap_hz

_HOUR_S = 3600.0
_CLOCK_SLACK_S = 1.0


class Count(NamedTuple):
    """The time for which a range was listened to, and that time weighted by its occupied share."""

    busy_s: float
    listened_s: float


@dataclass(frozen=True)
class Occupancy:
    """The occupancy of a band and its channels. Time not listened to counts neither way."""

    band: Band
    ranges: Mapping[Range, Count]
    """The count of each tuning's part of the band."""
    channel_busy_s: Power
    channel_listened_s: Power
    """One value for each channel of the whole band."""

    def __add__(self, other: "Occupancy") -> "Occupancy":
        ranges = dict(self.ranges)
        for heard, count in other.ranges.items():
            busy_s, listened_s = ranges.get(heard, (0, 0))
            ranges[heard] = Count(busy_s + count.busy_s, listened_s + count.listened_s)
        return Occupancy(
            self.band,
            ranges,
            self.channel_busy_s + other.channel_busy_s,
            self.channel_listened_s + other.channel_listened_s,
        )

    @property
    def band_pct(self) -> float | None:
        """The share of frequencies and times over the threshold, or None if nothing was heard."""
        shares = [
            (high_hz - low_hz, count.busy_s / count.listened_s)
            for (low_hz, high_hz), count in self.ranges.items()
            if count.listened_s and high_hz > low_hz
        ]
        if not shares:
            return None
        return 100 * sum(hz * share for hz, share in shares) / sum(hz for hz, _ in shares)

    def channels(self) -> list[tuple[float, float]]:
        """Return the center and the occupancy in percent of each channel that was listened to."""
        numbers = self.band.channel_numbers((self.band.start_hz, self.band.stop_hz))
        return [
            (
                self.band.channel_hz(numbers[index]),
                float(100 * self.channel_busy_s[index] / self.channel_listened_s[index]),
            )
            for index in np.flatnonzero(self.channel_listened_s)
        ]

    def listened_s(self, edges_hz: Range) -> float:
        """Return the time for which any of these frequencies were listened to."""
        return sum(
            count.listened_s
            for heard, count in self.ranges.items()
            if overlap_hz(heard, edges_hz) > 0
        )


class Period(NamedTuple):
    """A stretch of time and the band's occupancy in it."""

    started_s: float
    duration_s: float
    pct: float


def busy_hour(periods: Sequence[Period]) -> Period | None:
    """Return the fullest hour of consecutive periods, or None if they cover no whole hour."""
    periods, hours = sorted(periods), []
    for first, (started_s, _, _) in enumerate(periods):
        covered_s = pct_s = 0.0
        for period in periods[first:]:
            if period.started_s > started_s + covered_s + _CLOCK_SLACK_S:
                break
            share_s = min(period.duration_s, _HOUR_S - covered_s)
            covered_s, pct_s = covered_s + share_s, pct_s + share_s * period.pct
            if covered_s >= _HOUR_S - _CLOCK_SLACK_S:
                hours.append(Period(started_s, _HOUR_S, pct_s / covered_s))
                break
    return max(hours, key=lambda hour: hour.pct, default=None)
