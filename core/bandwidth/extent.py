"""Where the emission in a licensed band ends: in the noise, at a valley, or out of sight."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ._curves import sliding_max, smoothed
from .comb import bridge_comb
from .excess import Excess
from .floor import Floor
from .fsk import fsk_reach
from .trace import Power
from .view import View

# Distances are in necessary bandwidths, levels are power ratios.
_SMOOTHING_REACH = 1 / 32
_SUMMIT_REACH = 0.1
_OWN_REACH = 0.55
CHANNEL_EDGE = (0.4, 0.75)
_FAINT_SIGMAS = 1.0
_VALLEY_START = 0.35
_FADING_STRETCH = 0.15
_SIGMAS = 5
_AHEAD = 2.0
_RISE = 2.0
_DROP = 4.0
_FADED = 400.0  # 26 dB, the least that SM.443-4, Annex 1 §4 wants inside the span
_NEGLIGIBLE = 1e6
_SIDELOBE_LEVEL = 0.12
_SLOW_SKIRT = 0.25  # of the distance, to 1/e: that of a fourth-power law
_SIDELOBE_WIDTH = 0.65  # of the main lobe's, both at half their level
_SIDELOBE_REACH = 0.58  # of the main lobe's distance to its first null


class Ending(Enum):
    FLOOR = auto()
    VALLEY = auto()
    OPEN = auto()


@dataclass(frozen=True)
class Lobe:
    """Positions are distances from the middle of the band."""

    valley: int
    top: int
    level: float
    width: int
    """At half its level."""


@dataclass(frozen=True)
class Side:
    ending: Ending
    distance: int
    """Of the last bin from the middle of the band."""
    level: float
    """There; no less than what the noise would hide."""
    own_decay: float
    other_decay: float
    """In bins to 1/e: of the emission's skirt outward, and of the next lobe's inward."""
    next_lobe: Lobe | None
    has_sidelobes: bool


@dataclass(frozen=True)
class Outline:
    """The excess, smoothed enough to show its lobes."""

    levels: Power
    deviations: Power
    least_level: Power
    least_rise: float
    """The level above the floor, and the ratio of two levels, that chance does not explain."""
    summits: list[int]
    """The tops of the lobes that count as the licensee's."""

    @property
    def top(self) -> float:
        return float(self.levels[self.summits].max(initial=0))


@dataclass(frozen=True)
class Extent:
    middle: int
    lower: Side
    upper: Side
    axis: float
    """What the emission's upper part is centered on."""

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.lower, self.upper

    @property
    def bins(self) -> slice:
        return slice(self.middle - self.lower.distance, self.middle + self.upper.distance + 1)


def smoothing_reach(view: View) -> int:
    return max(1, round(_SMOOTHING_REACH * view.bn_bins))


def draw_outline(view: View, floor: Floor, excess: Excess, teeth: list[int]) -> Outline:
    reach = smoothing_reach(view)
    levels = bridge_comb(smoothed(excess.power, reach), teeth)
    if not teeth and view.channel.trace == "average":
        _restore_guard_bands(view, excess.power, levels)
    scatter = view.scatter(2 * reach + 1)
    of_noise = (scatter + floor.deviation) * excess.noise + smoothed(excess.doubt, reach) / 2
    deviations = of_noise + scatter * levels.clip(min=0)
    # The mean of few frames has a longer tail than a normal variate.
    sigmas = _SIGMAS * (1 + 2 * scatter)
    own = view.around(max(_OWN_REACH, fsk_reach(view, levels, deviations)))
    tops = sliding_max(levels, max(1, round(_SUMMIT_REACH * view.bn_bins)))[own]
    is_summit = (levels[own] >= tops) & (levels[own] > sigmas * of_noise[own])
    return Outline(
        levels,
        deviations,
        sigmas * of_noise,
        _RISE * (1 + sigmas * scatter),
        (own.start + np.flatnonzero(is_summit)).tolist(),
    )


def _restore_guard_bands(view: View, power: Power, levels: Power) -> None:
    """Smoothing fills the one narrow gap between flat blocks on adjacent channels."""
    first, last = (round(distance * view.bn_bins) for distance in CHANNEL_EDGE)
    near, far = smoothing_reach(view) + 1, round(view.bn_bins / 4)
    for direction in (-1, 1):
        raw, smooth = (each[view.middle_bin :: direction] for each in (power, levels))
        if len(raw) <= last + far or near >= far:
            continue
        deep = max(raw[first : last + 1].min(), smooth[first : last + 1].min() / _DROP)
        (lowest,) = np.nonzero(raw[first : last + 1] <= deep)
        gap = first + int(lowest[(len(lowest) - 1) // 2])
        banks = np.concatenate([raw[gap - far : gap - near], raw[gap + near : gap + far]])
        if banks.min() > _DROP * abs(raw[gap]) and banks.min() > smooth[:last].max() / _FADED:
            around = slice(gap - near + 1, gap + near)
            smooth[around] = np.minimum(raw[around], smooth[around])


def find_extent(view: View, floor: Floor, excess: Excess, outline: Outline) -> Extent:
    middle = view.middle_bin
    lower, upper = (_Walk(view, floor, excess, outline, direction) for direction in (-1, 1))
    main = slice(middle - lower.main_reach, middle + upper.main_reach + 1)
    levels = outline.levels[main]
    upper_part = np.flatnonzero(levels >= min(levels.max(), levels.max() / _DROP))
    axis = main.start + float(upper_part[0] + upper_part[-1]) / 2
    return Extent(middle, lower.to_end(axis), upper.to_end(axis), axis)


class _Walk:
    """Outward from the middle of the band; its arrays start there, and indexes are distances."""

    def __init__(
        self, view: View, floor: Floor, excess: Excess, outline: Outline, direction: int
    ) -> None:
        self._view, self._outline, self._direction = view, outline, direction
        outward = slice(view.middle_bin, None, direction)
        self._levels, self._deviations = outline.levels[outward], outline.deviations[outward]
        self._power, self._least_level = excess.power[outward], outline.least_level[outward]
        self._highest = np.maximum(np.maximum.accumulate(self._levels), outline.top)
        faint = _FAINT_SIGMAS * view.scatter(_FADING_STRETCH * view.bn_bins) + floor.deviation
        faint += floor.ripple
        self._faint = (faint * excess.noise + excess.doubt)[outward] + self._highest / _NEGLIGIBLE
        # A weak neighbor shows only in the mean of the stretch ahead.
        reach = round(_FADING_STRETCH * view.bn_bins)
        self._ahead = np.append(smoothed(self._levels, reach)[reach:], np.zeros(reach))[
            : len(self._levels)
        ]
        self._ripple = floor.ripple * excess.noise[outward]
        self._has_floor = floor.is_seen
        # A skirt that reaches in from outside has faint summits, which must not push the start out.
        strong = (s for s in outline.summits if outline.levels[s] * _FADED > outline.top)
        summit = max([0, *((s - view.middle_bin) * direction for s in strong)])
        self._start = min(max(summit, round(_VALLEY_START * view.bn_bins)), len(self._levels) - 1)
        self._summit = summit
        self._first_lobe = self._next_lobe(self._start)
        self.main_reach = self._first_lobe.valley if self._first_lobe else len(self._levels) - 1
        has_faded = (self._levels < self._deviations)[self._start : self.main_reach]
        if has_faded.any():
            self.main_reach = self._start + int(has_faded.argmax())

    def to_end(self, axis: float) -> Side:
        start, lobe, last_level = self._summit, self._first_lobe, math.inf
        null = self.main_reach
        while lobe and lobe.level < last_level and self._is_sidelobe(lobe, null, axis):
            null = lobe.top + lobe.width
            start, last_level = lobe.top, lobe.level + 2 * self._deviations[lobe.top]
            lobe = self._next_lobe(start)
        limit = lobe.valley if lobe else len(self._levels) - 1
        # The end takes in whatever adds up to more than the floor's own error could.
        gain = np.cumsum(self._power[start : limit + 1] - self._faint[start : limit + 1])
        end = min(start + int(gain.argmax()) + 1, limit)
        level = max(self._levels[end], 0)
        ending = Ending.FLOOR
        if lobe and self._levels[limit] > 2 * self._deviations[limit] + self._faint[limit]:
            ending, end, level = Ending.VALLEY, limit, self._levels[limit]
        elif not lobe and self._runs_on(end):
            ending = Ending.OPEN
        elif self._view.channel.trace == "average":  # smoothing spreads a cliff past its foot
            level = min(level, _DROP * self._power[max(end - 1, 0) : end + 1].max())
        level = float(max(level, self._faint[end] - self._ripple[end]))
        beyond = self._levels[end : lobe.top + 1] if lobe else self._levels[end:]
        own_decay = _decay(self._levels[end::-1], level)
        last = float(self._levels[round(0.8 * end) : end + 1].mean())
        if last_level < math.inf or (ending is Ending.FLOOR and _FADED * last < self._highest[end]):
            # Ripples go on, wherever in one of them the walk has stopped.
            own_decay = max(own_decay, _SLOW_SKIRT * end)
            level = max(level, last / 2) if last_level < math.inf else level
        return Side(
            ending, end, level, own_decay, _decay(beyond, level), lobe, last_level < math.inf
        )

    def _next_lobe(self, start: int) -> Lobe | None:
        levels = self._levels[start:]
        lowest = np.minimum.accumulate(levels).clip(min=0)
        least = self._outline.least_rise * lowest + self._least_level[start:]
        highest = self._highest[start:]
        climbing = levels > least + highest / _NEGLIGIBLE + self._ripple[start:]
        least_ahead = (
            self._outline.least_rise * lowest
            + self._deviations[start:]
            + _AHEAD * self._faint[start:]
        )
        climbing |= np.minimum(levels, self._ahead[start:]) > least_ahead
        climbing &= _DROP * lowest < highest[0]
        if not climbing.any():
            return None
        foot = int(climbing.argmax())
        valley = int(levels[:foot].argmin())
        rising = levels[foot:]
        has_fallen = rising < np.maximum.accumulate(rising) / 2
        stop = foot + int(has_fallen.argmax()) if has_fallen.any() else len(levels)
        top = foot + int(levels[foot:stop].argmax())
        width = int((levels[valley:stop] >= levels[top] / 2).sum())
        return Lobe(start + valley, start + top, float(levels[top]), width)

    def _is_sidelobe(self, lobe: Lobe, null: int, axis: float) -> bool:
        """Faint, narrower and closer than a neighbor, and answered on the other side."""
        view = self._view
        reach = _SIDELOBE_REACH * (self.main_reach - self._direction * (axis - view.middle_bin))
        if not view.channel.settings.symmetric or max(lobe.width, lobe.top - null) > reach:
            return False
        if view.channel.settings.carrier != "always":  # else the main lobe's top is a line
            main = np.flatnonzero(self._levels[: self.main_reach + 1] >= self._outline.top / 2)
            half_width = main.max(initial=0) + 1 - self._direction * (axis - view.middle_bin)
            if lobe.width > _SIDELOBE_WIDTH * 2 * half_width:
                return False
        opposite = round(2 * axis - view.middle_bin - self._direction * lobe.top)
        near = self._outline.levels[max(0, opposite - 2) : max(0, opposite + 3)]
        answer = float(near.max(initial=0) + 2 * self._deviations[lobe.top])
        return lobe.level < min(_SIDELOBE_LEVEL * float(self._highest[lobe.valley]), _RISE * answer)

    def _runs_on(self, end: int) -> bool:
        """The view ends before the emission has reached the floor or faded."""
        bins = max(1, min(round(_SUMMIT_REACH * self._view.bn_bins), len(self._levels) // 8))
        if end < len(self._levels) - 1 - bins and self._has_floor:
            return False
        last = self._levels[-bins:].mean()
        if self._has_floor:
            return bool(last > max(self._highest[-1] / _FADED, 2 * self._deviations[-1]))
        outward = self._view.average[self._view.middle_bin :: self._direction]
        return bool(outward[-bins:].mean() * _FADED > outward.max())


def _decay(levels: Power, level: float) -> float:
    """`levels` climb from `level`: over how many bins do they grow by e?"""
    risen = levels >= _DROP * level
    bins = int(risen.argmax()) if risen.any() else int(levels.argmax())
    growth = max(float(levels[bins]) / level, _RISE) if level else math.inf
    return max(bins, 1) / math.log(growth) if level else 1
