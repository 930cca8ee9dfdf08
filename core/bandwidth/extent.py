"""Where the emission on an assigned frequency ends: in the noise, at a valley, or out of sight."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from .channel import Channel
from .comb import bridge_comb
from .trace import Power, Trace, neighborhoods

# Distances are in necessary bandwidths, levels are power ratios.
_SEARCH_REACH = 8.0
_SMOOTHING_REACH = 1 / 32
_SUMMIT_REACH = 0.1
_VALLEY_START = 0.35
_FLOOR_START = 0.75
_FLOOR_STRETCH = 0.25
_FLAT = 1.07  # 0.3 dB between the halves of a stretch
_RISE = 2.0  # 3 dB: out of the noise, or out of a valley
_DROP = 4.0  # 6 dB under the emission: low enough for a valley or a floor
_FADED = 400.0  # 26 dB under it, the least that SM.443-4 Annex 1 §4 wants inside the span
_NEGLIGIBLE = 1e6
_FEWEST_BINS = 8.0


class Ending(Enum):
    FLOOR = auto()
    VALLEY = auto()
    OPEN = auto()


@dataclass(frozen=True)
class Side:
    ending: Ending
    last_bin: int
    level: float
    level_bins: int
    """How many bins `level` is the mean of."""


@dataclass(frozen=True)
class Extent:
    lower: Side
    upper: Side
    own_level: float
    """Of the highest summit that is the licensee's."""
    center_level: float
    top_level: float
    least_rise: float
    """The smallest ratio of two levels that chance does not explain."""
    floor_level: float

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.lower, self.upper

    @property
    def bins(self) -> slice:
        return slice(self.lower.last_bin, self.upper.last_bin + 1)


def find_extent(trace: Trace, channel: Channel, own_hz: float) -> Extent:
    """Any lobe whose top lies within `own_hz`, around the assigned frequency, is the licensee's."""
    bn_bins = max(channel.necessary_bandwidth_hz / trace.bin_hz, _FEWEST_BINS)
    own_reach = round(max(own_hz / trace.bin_hz, _FEWEST_BINS) / 2)
    fixed_span_hz = channel.fixed_span_hz
    reach = fixed_span_hz / 2 / trace.bin_hz if fixed_span_hz else _SEARCH_REACH * bn_bins
    center_bin = min(round(trace.center_bin), len(trace.power) - 1)
    first = max(0, center_bin - round(reach))
    power = trace.power[first : center_bin + round(reach) + 1]
    center = center_bin - first

    smoothing = max(1, round(_SMOOTHING_REACH * bn_bins))
    smoothed = neighborhoods(power, smoothing).mean(axis=1)
    levels = bridge_comb(power, smoothed, center, bn_bins)
    summits = _summits(levels, center, own_reach, bn_bins)
    own_level = float(levels[[center, *summits]].max())
    least_rise = max(_RISE, 1 + 8 * trace.scatter(2 * smoothing + 1))
    walk = _Walk(trace, bn_bins, own_level, least_rise)

    def side(direction: int) -> Side:
        start = max([round(_VALLEY_START * bn_bins), *((s - center) * direction for s in summits)])
        ending, distance, level, bins = walk.to_end(levels[center::direction], start)
        return Side(ending, center_bin + direction * distance, level, bins)

    lower, upper = side(-1), side(1)
    inside = levels[lower.last_bin - first : upper.last_bin - first + 1]
    return Extent(
        lower,
        upper,
        own_level,
        center_level=float(levels[center]),
        top_level=float(inside.max()),
        least_rise=least_rise,
        floor_level=_floor_level(trace, smoothed, (lower, upper), least_rise),
    )


def _floor_level(
    trace: Trace, smoothed: Power, sides: tuple[Side, Side], least_rise: float
) -> float:
    floors = [side.level for side in sides if side.ending is Ending.FLOOR]
    if not floors:
        quietest = float(np.quantile(smoothed, 0.1))
        return min(quietest, trace.median_power, *(side.level for side in sides))
    if max(floors) > least_rise * min(floors):
        return min(floors)
    return sum(floors) / len(floors)


def _summits(levels: Power, center: int, own_reach: int, bn_bins: float) -> list[int]:
    """The tops of the licensee's lobes. A neighbor's skirt has none."""
    reach = max(1, round(_SUMMIT_REACH * bn_bins))
    band = slice(max(0, center - own_reach), center + own_reach + 1)
    is_top = levels[band] >= neighborhoods(levels, reach)[band].max(axis=1)
    return [band.start + int(index) for index in np.flatnonzero(is_top)]


@dataclass(frozen=True)
class _Walk:
    """Outward from the assigned frequency; `levels` start there, and indexes are distances."""

    trace: Trace
    bn_bins: float
    own_level: float
    least_rise: float

    def to_end(self, levels: Power, start: int) -> tuple[Ending, int, float, int]:
        highest = np.maximum(np.maximum.accumulate(levels), self.own_level)
        stretch = self._first_floor(levels, highest, start)
        stop = stretch.stop if stretch else len(levels)
        if (valley := self._first_valley(levels[:stop], highest, start)) is not None:
            return Ending.VALLEY, valley, float(levels[valley]), 1
        if stretch:
            return Ending.FLOOR, stop - 1, float(levels[stretch].mean()), len(stretch)
        return self._at_the_border(levels, float(highest[-1]))

    def _first_valley(self, levels: Power, highest: Power, start: int) -> int | None:
        levels = levels[start:]
        if not len(levels):
            return None
        lowest = np.minimum.accumulate(levels)
        climbing = (levels > self.least_rise * lowest) & (_DROP * lowest < highest[start])
        if not climbing.any():
            return None
        return start + int(levels[: climbing.argmax()].argmin())

    def _first_floor(self, levels: Power, highest: Power, start: int) -> range | None:
        starts = np.arange(max(start, round(_FLOOR_START * self.bn_bins)), len(levels))
        # Stretches grow with distance, so that a slow skirt still shows its slope.
        halves = np.ceil(starts * _FLOOR_STRETCH / _FLOOR_START / 2).astype(np.intp)
        fits = starts + 2 * halves <= len(levels)
        starts, halves = starts[fits], halves[fits]
        # Summed from the far end, where a faint floor is not lost in the emission's total.
        beyond = np.append(np.cumsum(levels[::-1])[::-1], 0)
        inner = (beyond[starts] - beyond[starts + halves]) / halves
        outer = (beyond[starts + halves] - beyond[starts + 2 * halves]) / halves
        found = self._is_floor(inner, outer, highest[starts])
        found |= _NEGLIGIBLE * np.maximum(inner, outer) <= highest[starts]
        if not found.any():
            return None
        first = found.argmax()
        return range(starts[first], starts[first] + 2 * halves[first])

    def _is_floor(self, inner: Power, outer: Power, highest: Power) -> NDArray[np.bool_]:
        flat = _FLAT + self.trace.scatter(_FLOOR_STRETCH * self.bn_bins / 2)
        low = np.maximum(highest / _DROP, _RISE * self.trace.quiet_power)
        return (inner <= flat * outer) & (outer <= flat * inner) & (inner <= low)

    def _at_the_border(self, levels: Power, highest: float) -> tuple[Ending, int, float, int]:
        """The capture, or the span asked for, ended before a full stretch of floor."""
        bins = max(1, min(round(_SUMMIT_REACH * self.bn_bins), len(levels) // 8))
        inner, outer = levels[-2 * bins :][:bins].mean(), levels[-bins:].mean()
        settled = _FADED * outer <= highest or bool(
            self._is_floor(np.array(inner), np.array(outer), np.array(highest))
        )
        return Ending.FLOOR if settled else Ending.OPEN, len(levels) - 1, float(outer), bins
