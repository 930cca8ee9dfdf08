"""Describes the bands to watch, and the tuning through which they are heard."""

import math
from dataclasses import dataclass

from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB

Range = tuple[float, float]
"""The lowest and the highest frequency, in Hz."""


@dataclass(frozen=True)
class Band:
    """A whole band, which may be wider than one tuning."""

    start_hz: float
    stop_hz: float
    channel_spacing_hz: float | None = None
    first_channel_hz: float | None = None
    """The center of any one channel. Without it, centers are multiples of the spacing."""
    beta_pct: float = 1.0
    columns: int = 1024
    """The number of frequencies in the waterfall."""

    def channel_numbers(self, heard: Range) -> range:
        """Return the channels whose centers lie in both the band and `heard`."""
        if not self.channel_spacing_hz:
            return range(0)
        low, high = (
            round((hz - (self.first_channel_hz or 0)) / self.channel_spacing_hz, 6)
            for hz in self.clipped(heard)
        )
        return range(math.ceil(low), math.floor(high) + 1)

    def channel_hz(self, number: int) -> float:
        return (self.first_channel_hz or 0) + number * (self.channel_spacing_hz or 0)

    def clipped(self, heard: Range) -> Range:
        return max(heard[0], self.start_hz), min(heard[1], self.stop_hz)


@dataclass(frozen=True)
class Watch:
    """What one tuning of an IQ receiver is to watch."""

    center_hz: float
    bands: tuple[Band, ...]
    usable: Range | None = None
    """The part of the captured band for which this tuning answers. None means all of it."""
    licensed: tuple[Range, ...] = ()
    """Licensed bands besides the meter's own channels. Emitters in them need fewer tests."""
    dynamic_range_db: float = DEFAULT_DYNAMIC_RANGE_DB


def overlap_hz(one: Range, other: Range) -> float:
    """Return the width that two ranges share, which is negative if there is a gap."""
    return min(one[1], other[1]) - max(one[0], other[0])
