"""Corrects the groups where stations use adjacent channels, as the channel plan shows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .band import Range
from .grouping import Group
from .lobes import Lobe
from .views import Views

_CENTERED, _LEAST_FILL = 0.1, 0.1  # of the licensed band
_SKIRT_SHARE, _SKIRT_REACH = 0.01, 0.8  # of the host's power, and of the channel spacing
_LEAST_OPPOSITE, _TIME_SLACK = 0.4, 1.1


def split_licensees(groups: Sequence[Group], licensed: Sequence[Range]) -> list[Group]:
    """Part the groups that have a lobe in the middle of several licensed bands, given in bins.

    A weak licensee beside a strong one looks like its sidelobe if the other side is in use too.
    """
    if not licensed:
        return list(groups)
    middles, widths = np.mean(licensed, axis=1), np.ptp(licensed, axis=1)

    def license_of(lobe: Lobe) -> int | None:
        at = int(np.abs(middles - lobe.middle).argmin())
        is_centered = abs(middles[at] - lobe.middle) < _CENTERED * widths[at]
        return at if is_centered and _LEAST_FILL < lobe.width / widths[at] < 1 else None

    split = []
    for group in groups:
        mains: dict[int | None, Lobe] = {}
        for lobe in group.lobes if len(group.lobes) > 1 else ():
            mains.setdefault(license_of(lobe), lobe)
        if mains.get(None) is group.main or len(mains.keys() - {None}) < 2:
            split.append(group)
            continue
        parts: dict[float, list[Lobe]] = {e.middle: [] for at, e in mains.items() if at is not None}
        for lobe in group.lobes:
            parts[min(parts, key=lambda middle: abs(middle - lobe.middle))].append(lobe)
        split += [replace(group, lobes=parts[middle]) for middle in sorted(parts)]
    return split


def without_shoulders(groups: Sequence[Group], views: Views, spacing_hz: float) -> list[Group]:
    """Drop the faint lobes that a station has between its channel and the next.

    Grouping misses one that only some of the channel's users have, or whose like is covered.
    """
    reach = _SKIRT_REACH * spacing_hz / views.grid.bin_hz
    return [
        group
        for at, group in enumerate(groups)
        if not any(
            abs(host.main.middle - group.main.middle) < reach and _is_shoulder(group, host, views)
            for host in groups[max(at - 2, 0) : at + 3]
        )
    ]


def _is_shoulder(group: Group, host: Group, views: Views) -> bool:
    lobe, main = group.main, host.main
    gap = max(lobe.bins.start - host.bins.stop, host.bins.start - lobe.bins.stop)
    if group.power > _SKIRT_SHARE * host.power or gap > lobe.width / 2:
        return False
    if lobe.is_intermittent and lobe.view.summed_s > _TIME_SLACK * main.view.summed_s:
        return False
    own, opposite = (
        float((views.average[bins] - views.floor[bins]).sum())
        for middle in (lobe.middle, 2 * main.middle - lobe.middle)
        for bins in [slice(*(max(round(middle + way * lobe.width / 2), 0) for way in (-1, 1)))]
    )
    return opposite > _LEAST_OPPOSITE * own
