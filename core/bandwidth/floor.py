"""The noise floor under an emission, from the nearest flat stretch beside it.

The nearest, because the lowest may be false: behind a receiver's filter there is no noise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ._curves import outward_means
from .layout import BESIDE
from .trace import Power, quantile
from .unevenness import filter_edge_level, ripple, shelf_bins
from .view import View

# Distances are in blocks, and levels are power ratios.
_BLOCKS_PER_BANDWIDTH = 16
_FIRST_BLOCK = 8
_SHORTEST_STRETCH = 4
_POOLED_BLOCKS = 32
_HIGHEST_SHELF = 10.0
_STEEPEST_TILT = math.log(4) / _BLOCKS_PER_BANDWIDTH  # 6 dB over a necessary bandwidth
_SLOPES_TRIED = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) * 0.04  # from side to side
_FLAT = 0.05
_SIDES_MISMATCH = 0.15
_SIGMAS = 3
_DROP = 6.0  # under the emission
_PEDESTAL = 8.0  # likewise
_NEAR_QUIET = 2.0
_NEGLIGIBLE = 1e6
_SPEECH_CREST = 1.25  # over that of noise
_SPEECH_SWING = 1.5  # likewise, from sweep to sweep


@dataclass(frozen=True)
class Floor:
    power: Power
    deviation: float
    """Relative."""
    highest: float = 1.0
    """How many times higher it may be: it was flat there before it sank further."""
    is_seen: bool = True
    """False if no flat stretch is in view, so that `power` is only the lowest level around."""
    shelf_bins: int = 0
    """How wide it is, if it may be a shelf of the emission's own."""
    ripple: float = 0.0
    """Relative; what rises less than this above it may be the receiver's doing."""
    filter_edge: float | None = None
    """The level at a channel filter's edge, which is the true floor if that is all noise."""

    def pedestal(self, view: View) -> float | None:
        """That level, if the emission stands on it and it does not behave as sidebands do."""
        edge, top = self.filter_edge, view.average[view.around(0.5)].max()
        is_under = edge and _PEDESTAL * edge < top and not view.statistics.sides_move_together
        return edge if is_under else None


@dataclass(frozen=True)
class _Stretch:
    side: int
    start: int
    stop: int
    level: float


def find_floor(view: View) -> Floor:
    blocks = _Blocks(view)
    nearest = blocks.nearest_floor()
    if nearest is None:
        lowest = min(blocks.lowest, view.sweeping.capture.quiet_power)
        power = np.full(len(view), lowest)
        edge = filter_edge_level(view, power)
        highest = max(1, blocks.nearest_gap() / max(lowest, 1e-300))
        return Floor(power, view.scatter(blocks.bins), highest, is_seen=False, filter_edge=edge)
    settled = blocks.settled(nearest)
    power, deviation = blocks.fit(settled)
    return Floor(
        power,
        deviation,
        highest=nearest.level / settled.level,
        shelf_bins=shelf_bins(view, power),
        ripple=ripple(view, power),
        filter_edge=filter_edge_level(view, power),
    )


class _Blocks:
    """Mean levels outward from the middle of the band, a row for each side, the tilt taken out."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.bins = max(1, round(view.bn_bins / _BLOCKS_PER_BANDWIDTH))
        self._first = max(1, round(_FIRST_BLOCK * view.bn_bins / _BLOCKS_PER_BANDWIDTH / self.bins))
        self._scatter = view.scatter(self.bins)
        # Few sweeps need a longer stretch to show a slope.
        wanted = 2 * math.ceil((self._scatter / _FLAT) ** 2)
        self._shortest = min(max(_SHORTEST_STRETCH, wanted), 2 * _SHORTEST_STRETCH)
        levels = self._means(view.average)
        # What is out of view, or was mostly another signal's, can be neither floor nor lower.
        levels[~(self._means(view.doubt) <= _FLAT * levels)] = np.inf
        levels = levels.clip(min=1e-300)
        self._crests = self._means(view.held) / levels
        self.lowest = float(levels.min())
        self._positions = np.outer([-1, 1], np.arange(levels.shape[1]) + 0.5)
        self._tilt = self._common_slope(np.log(levels[:, self._first :]))
        self._levels = levels * np.exp(-self._tilt * self._positions)
        # Some recorders notch out the DC spike, and the noise with it.
        notch = (np.abs(np.arange(len(view)) - view.dc_bin) <= 1).astype(float)
        self._unnotched = np.where(self._means(notch) > 0, np.inf, self._levels)

    def _means(self, power: Power) -> Power:
        return outward_means(power, self._view.middle_bin, self.bins)

    @staticmethod
    def _common_slope(logs: Power) -> float:
        """An emission's skirts slope opposite ways, so only what both sides share is tilt."""
        slopes = []
        for sign, row in zip((-1, 1), logs[:, : 2 * _POOLED_BLOCKS], strict=True):
            lag = _SHORTEST_STRETCH
            both = np.isfinite(row[lag:] + row[:-lag])
            steps = np.sort(row[lag:][both] - row[:-lag][both])
            slopes.append(sign * float(steps[len(steps) // 2]) / lag if len(steps) else 0)
        slope = min(slopes, key=abs) if slopes[0] * slopes[1] > 0 else 0
        return slope if abs(slope) < _STEEPEST_TILT else 0

    def nearest_floor(self) -> _Stretch | None:
        levels = self._levels
        highest = np.maximum.accumulate(np.where(levels < np.inf, levels, 0).max(axis=0))
        lowest = np.minimum.accumulate(self._unnotched.min(axis=0))
        slack = 1 + _SIDES_MISMATCH + _SIGMAS * self._scatter
        quiet, second_best, faintest = self._quiet_level(), None, None
        sideband_level = 0.0
        for start in _starts(self._first, levels.shape[1] - 1):
            for side in (0, 1) if levels[0, start] < levels[1, start] else (1, 0):
                stretch = self._stretch(side, start)
                if stretch.level * _NEGLIGIBLE < highest[start]:  # a skirt, where there is no noise
                    faintest = min(faintest or stretch, stretch, key=lambda each: each.level)
                is_low = stretch.level <= max(highest[start] / _DROP, _NEAR_QUIET * quiet)
                if not is_low or not self._is_flat(stretch) or self._has_gap_under(stretch, slack):
                    continue
                if sideband_level < slack * stretch.level < slack**2 * sideband_level:
                    continue
                if self._is_sideband(stretch):
                    sideband_level = stretch.level
                    continue
                # Lower on the other side, it is a lopsided shelf, unless that is a filter's doing.
                if stretch.level <= slack * lowest[stretch.stop - 1]:
                    return stretch
                if second_best is None or stretch.level * slack < second_best.level:
                    second_best = stretch
        return second_best or faintest

    def nearest_gap(self) -> float:
        """The lowest level just beside the band, if that is well under the emission; else 0."""
        near = self._levels[:, : round(BESIDE[1] * _BLOCKS_PER_BANDWIDTH)]
        top = near[:, : self._first].max(initial=0, where=near[:, : self._first] < np.inf)
        return float(near.min()) if _DROP * near.min() < top else 0

    def _quiet_level(self) -> float:
        """What a quarter of the capture lies under."""
        view, levels = self._view, self._levels[self._levels < np.inf]
        if self._tilt and len(view) == view.sweeping.layout.fft_size:
            return quantile(levels, 0.25)
        return view.sweeping.capture.quiet_power

    def _has_gap_under(self, stretch: _Stretch, slack: float) -> bool:
        """The trace dips under it and comes back, which a floor does not allow."""
        levels = self._unnotched[:, : stretch.stop + _POOLED_BLOCKS]
        seen = np.where(levels < np.inf, levels, 0)
        further = np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        return bool(((levels * slack**2 < stretch.level) & (further > stretch.level)).any())

    def _stretch(self, side: int, start: int) -> _Stretch:
        # Stretches grow with distance, so that a slow skirt still shows its slope.
        count = max(self._shortest, start // 6 * 2)
        blocks = self._levels[side, start : start + count].tolist()
        level = sum(blocks) / count if len(blocks) == count else math.inf
        return _Stretch(side, start, start + count, level)

    def _is_flat(self, stretch: _Stretch) -> bool:
        blocks = self._levels[stretch.side, stretch.start : stretch.stop].tolist()
        half = len(blocks) // 2
        halves = sum(blocks[:half]), sum(blocks[half:])
        slack = 1 + _FLAT + _SIGMAS * self._view.scatter(half * self.bins)
        roughness = 1 + 2 * (_FLAT + _SIGMAS * self._scatter)
        return max(halves) <= slack * min(halves) and max(blocks) <= roughness * min(blocks)

    def _is_sideband(self, stretch: _Stretch) -> bool:
        """A shelf that comes and goes with speech, or on both sides at once, is not noise."""
        view = self._view
        if view.channel.trace != "max_hold":
            return False
        lowest = min((later.level for later in self._beyond(stretch)), default=math.inf)
        lowest = min(lowest, _NEAR_QUIET * view.sweeping.capture.quiet_power)
        if stretch.level < (1 + _FLAT + _SIGMAS * self._scatter) * lowest:
            return False
        if (
            self._crests[stretch.side, stretch.start : stretch.stop].mean()
            > _SPEECH_CREST * view.noise_crest
        ):
            return True
        if stretch.start > BESIDE[1] * _BLOCKS_PER_BANDWIDTH:
            return False
        statistics = view.statistics
        if view.channel.settings.symmetric:
            return statistics.sides_move_together
        beside = statistics.power_above if stretch.side else statistics.power_below
        noise_swing = view.scatter((BESIDE[1] - BESIDE[0]) * view.bn_bins) * math.sqrt(
            statistics.frames.sweeps
        )
        return beside.deviation > _SPEECH_SWING * noise_swing * beside.mean

    def _beyond(self, stretch: _Stretch) -> list[_Stretch]:
        stretches = [stretch]
        while stretches[-1].stop < min(self._levels.shape[1], 4 * stretch.stop + _POOLED_BLOCKS):
            stretches.append(self._stretch(stretch.side, stretches[-1].stop))
        return [later for later in stretches[1:] if later.level < math.inf]

    def settled(self, nearest: _Stretch) -> _Stretch:
        """Follow a slow skirt down. It levels off from the start, where a swell grows steeper."""
        stretch, beyond = nearest, self._beyond(nearest)
        for later, after in pairwise(beyond):
            fall = stretch.level / later.level
            if not self._is_lower(later, stretch) or later.level / after.level > fall:
                break
            stretch = later
        if self._view.channel.trace == "average":
            return stretch
        # Weak sidebands are a low shelf, which ends in a step.
        for before, later in zip([nearest, nearest, *beyond], beyond, strict=False):
            is_step = (before.level / later.level) ** 1.5 > stretch.level / later.level
            is_low = nearest.level < _HIGHEST_SHELF * later.level
            if is_step and is_low and self._is_lower(later, stretch) and self._is_flat(later):
                stretch = later
        return stretch

    def _is_lower(self, later: _Stretch, stretch: _Stretch) -> bool:
        scatter = self._view.scatter(self.bins * (stretch.stop - stretch.start))
        return stretch.level > (1 + _SIGMAS * scatter) * later.level

    def fit(self, stretch: _Stretch) -> tuple[Power, float]:
        """A slope through all the blocks near the stretch that agree with it."""
        near = slice(stretch.start, stretch.stop + _POOLED_BLOCKS)
        logs, positions = np.log(self._levels[:, near] / stretch.level), self._positions[:, near]
        slack = _FLAT / 4 + _SIGMAS * self._scatter
        # The tilt was found only roughly, so try what is left of it for the most agreement.
        anchor = float(self._positions[stretch.side, stretch.start : stretch.stop].mean())
        slopes = _SLOPES_TRIED / abs(2 * anchor)
        agree = np.abs(logs - slopes[:, None, None] * (positions - anchor)) <= slack
        slope = float(slopes[agree.sum(axis=(1, 2)).argmax()])
        level, chosen = -slope * anchor, np.zeros(logs.shape, bool)
        chosen[stretch.side, : stretch.stop - stretch.start] = True
        for _ in range(2):
            agree = np.abs(logs - level - slope * positions) <= slack
            chosen = agree if agree.any() else chosen
            x, y = positions[chosen], logs[chosen]
            spread = x - x.mean()
            is_on_both_sides = chosen.sum(axis=1).min() >= _SHORTEST_STRETCH
            slope = spread @ y / (spread @ spread) if is_on_both_sides else 0
            level = math.log(np.exp(y - slope * x).mean())
        ripple = max(0, float(np.var(y - slope * x)) - self._scatter**2)
        bins = (np.arange(len(self._view)) - self._view.middle_bin + 0.5) / self.bins
        reach = near.stop + _POOLED_BLOCKS  # a slope says little about what is far from it
        power = stretch.level * np.exp(level + (slope + self._tilt) * bins.clip(-reach, reach))
        return power, math.sqrt(self._scatter**2 / len(y) + ripple / 2)


def _starts(first: int, stop: int) -> Iterator[int]:
    """Far out, where stretches are long, fewer are tried."""
    while first < stop:
        yield first
        first += 2 if first < 2 * _POOLED_BLOCKS else first // 8
