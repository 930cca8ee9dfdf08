"""Recognizes the far sidelobes and the splatter of a strong emission.

Hard keying spreads power that falls with the square of the distance, on both sides and without a
gap. A station stands above that slope, or has empty spectrum between itself and the emission.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

from .grouping import Group
from .lobes import Lobe
from .sidelobes import is_narrower, width_without_carrier
from .views import Views

_MOST_HOSTS, _LEAST_HOST = 8, 100.0  # The second is times the floor, and times the skirt's power.
_NEAREST_STEP = 4  # in widths of the host; a nearer lobe may be the adjacent channel's station
_MOST_EXCESS = 5.0  # A sidelobe's peak is twice the slope's mean, which is known to about 4 dB.
# Stations in a row do not fall with the distance, so most of them stand well above the slope.
_MOST_MISFIT, _LEAST_FITTING = 3.0, 0.75
_LEAST_SKIRT = 0.003  # of the host, one width away; unfiltered keying puts 0.04 there
_MOST_SHOULDER = 3.0  # times the lowest level between a lobe and the host, on a skirt of any shape
_ROLL_OFF = 0.08  # of the span, at each end
_TIMING_SLACK = 0.01
# Beside a narrower or busier emission, a station would too often fall into its bursts by chance.
_WIDE_HZ, _MOST_DUTY = 50e3, 2 / 3


def without_skirts(groups: Sequence[Group], views: Views) -> list[Group]:
    """Return the groups that do not lie on the skirts of a far stronger one."""
    kept, sums = list(groups), np.concatenate([[0], np.tile(views.average, 3).cumsum()])
    for host in sorted(groups, key=lambda each: -each.power)[:_MOST_HOSTS]:
        if host not in kept:
            continue
        main, weak = host.main, [e for e in kept if _LEAST_HOST * e.main.power <= host.power]
        dropped = set(_keyed_with(host, weak, views))
        if main.power > _LEAST_HOST * main.width * views.floor[round(main.middle)]:
            skirts = _Skirts(host, views, sums)
            dropped.update(each for each in weak if all(map(skirts.hold, each.lobes)))
        kept = [each for each in kept if each not in dropped]
    return kept


def _keyed_with(host: Group, groups: Sequence[Group], views: Views) -> list[Group]:
    """Return the groups that lie beside a wide emission, and were heard only during its bursts."""
    bins, width = host.bins, host.body[1]
    if not views.grid.is_iq or width * views.grid.bin_hz < _WIDE_HZ:
        return []

    def rows_on(lobes: Iterable[Lobe]) -> np.ndarray:
        return np.asarray(np.any([views.rows_on(each.view.tile) for each in lobes], axis=0))

    is_on = rows_on(each for each in host.lobes if _LEAST_HOST * each.power > host.main.power)
    return [
        each
        for each in (groups if is_on.mean() < _MOST_DUTY else ())
        if max(each.bins.start - bins.stop, bins.start - each.bins.stop) < width
        and is_on[rows_on(each.lobes)].all()
    ]


class _Skirts:
    """The highest slope that fits under the average spectrum, in steps of the host's width."""

    def __init__(self, group: Group, views: Views, sums: Power) -> None:
        """`sums` is the running sum of three turns of the spectrum, because IQ wraps around."""
        self._group, self._views, bins = group, views, views.grid.bins
        self._host = host = group.main
        self._step = step = max(round(host.width), round(width_without_carrier(host)), 2)
        distances = step * np.arange(1, max(bins // step, 2))
        # Sampling folds the slope back, so that it levels out half the span away.
        slope = np.sin(np.pi * np.minimum(distances / bins, 0.5)) ** -2.0
        top = host.power / step * host.view.summed_s / views.listened_s
        own, seen, fits = {}, {}, {}
        for way in (-1, 1):
            middles = round(host.middle) + way * distances
            firsts = (bins + middles - step // 2).clip(0, 3 * bins - step)
            heights = (sums[firsts + step] - sums[firsts]) / step / slope
            is_seen = np.abs(middles / bins - 0.5) < 0.5 - _ROLL_OFF
            own[way] = np.minimum.accumulate(heights)
            fitting = np.cumsum(heights < _MOST_MISFIT * own[way]) * step / distances
            is_hosts = own[way] * slope[0] > _LEAST_SKIRT * top
            fits[way] = is_hosts & (fitting > _LEAST_FITTING), is_seen
            seen[way] = np.minimum.accumulate(np.where(is_seen, heights, np.inf))
        self._slopes = {
            way: np.minimum(own[way], seen[-way]) * slope * (fits[way][0] | np.all(fits[-way], 0))
            for way in own
        }
        excess, middle = smoothed(views.average - views.floor, step // 8), round(host.middle)
        below, above = (np.minimum.accumulate(e) for e in (excess[middle::-1], excess[middle:]))
        self._shoulders = np.concatenate([below[:0:-1], above])

    def hold(self, lobe: Lobe) -> bool:
        # The skirts are in the average only for the host's share of the time.
        share = max(lobe.view.summed_s, self._host.view.summed_s) / self._views.listened_s
        is_narrow = is_narrower(lobe, self._group, self._views.grid)
        most = max(
            _MOST_EXCESS * self._slope_at(lobe.middle) * is_narrow,
            _MOST_SHOULDER * self._shoulders[round(lobe.middle)],
        )
        is_under = share * lobe.power < most * lobe.width
        return bool(is_under) and (not lobe.is_intermittent or self._is_during_host(lobe))

    def _slope_at(self, position: float) -> float:
        grid, offset, levels = self._views.grid, position - self._host.middle, [0.0]
        for way, slope in self._slopes.items():
            distance = way * offset % grid.bins if grid.is_iq else way * offset
            if (step := min(round(distance / self._step), len(slope))) >= _NEAREST_STEP:
                levels.append(float(slope[step - 1]))
        return max(levels)

    def _is_during_host(self, lobe: Lobe) -> bool:
        views, slack_s = self._views, _TIMING_SLACK * self._views.listened_s
        own, host = (views.seen_s(each.view.tile) for each in (lobe, self._host))
        return host[0] - slack_s <= own[0] and own[1] <= host[1] + slack_s
