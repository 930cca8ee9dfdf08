"""Whose energy lies in and beside an extent: nobody's, the licensee's, or another station's."""

from dataclasses import dataclass

import numpy as np

from .channel import Channel
from .extent import Ending, Extent
from .trace import Power, Trace

_HOLLOW = 10.0  # 10 dB from the top down to the assigned frequency
_COMPANY_SHARE = 0.001  # less power than this beyond a valley moves no edge
_TELLING_LEVEL = 0.001  # a plateau under 30 dB from the top moves no edge
_SIDELOBE_SHARE = 0.1
_SIDELOBE_MISMATCH = 2.0
_PAST_THE_TOP = 4.0
_FAR_OFF = 0.3  # necessary bandwidths


@dataclass(frozen=True)
class Attribution:
    is_on_air: bool
    is_own: bool
    """What fills the extent is centered in the licensed band, so it can be held against it."""
    has_company: bool
    has_raised_floor: bool
    """It ends on a plateau well above the capture's noise: a pedestal, or its own shoulder."""
    possible_bins: slice
    """The extent, widened to the span where what lies beyond it may be its own."""


def attribute(trace: Trace, channel: Channel, extent: Extent, span: slice) -> Attribution:
    floor = extent.floor_level
    bn_bins = channel.necessary_bandwidth_hz / trace.bin_hz

    def excess(bins: slice) -> float:
        return float((trace.power[bins] - floor).sum())

    inside = excess(extent.bins)
    below = excess(slice(span.start, max(span.start, extent.bins.start)))
    above = excess(slice(extent.bins.stop, span.stop))
    has_company = max(below, above) > _COMPANY_SHARE * inside
    # Lobes that match on both sides may be its own, if faint or too close for neighbors.
    valleys = sum(side.ending is Ending.VALLEY for side in extent.sides)
    are_faint = valleys == 2 and max(below, above) < _SIDELOBE_SHARE * inside
    has_sidelobes = (are_faint and _match(below, above)) or (
        valleys > 0 and _has_twin_tops(trace.power[span] - floor)
    )
    # So may whatever restores the balance of an emission that sits far off its frequency.
    offset_bins = _imbalance(trace, extent.bins, floor)
    is_one_half = (
        valleys > 0
        and offset_bins > _FAR_OFF * bn_bins
        and _imbalance(trace, span, floor) < offset_bins / 2
    )
    possible = extent.bins
    if has_sidelobes or is_one_half:
        possible = slice(min(span.start, possible.start), max(span.stop, possible.stop))

    # Two neighbors beside a silent licensee look like one emission with a hollow middle.
    is_hollow = extent.top_level > max(extent.own_level, _HOLLOW * extent.center_level)
    is_centered = offset_bins <= bn_bins / 2
    return Attribution(
        is_on_air=extent.own_level > extent.least_rise * floor,
        is_own=is_centered and not is_hollow and not _is_receiver_passband(trace, extent, bn_bins),
        has_company=has_company,
        has_raised_floor=any(
            side.ending is Ending.FLOOR
            and side.level > extent.least_rise * trace.median_power
            and side.level > _TELLING_LEVEL * extent.top_level
            for side in extent.sides
        ),
        possible_bins=possible,
    )


def _imbalance(trace: Trace, bins: slice, floor: float) -> float:
    """How many bins the center of the power above the floor lies from the assigned frequency."""
    weights = (trace.power[bins] - floor).clip(min=0)
    if not weights.any():
        return 0
    center = float(bins.start + np.average(np.arange(len(weights)), weights=weights))
    return abs(center - trace.center_bin)


def _match(one: float, other: float) -> bool:
    return max(one, other) < _SIDELOBE_MISMATCH * min(one, other)


def _has_twin_tops(excess: Power) -> bool:
    """The span's outer quarters match, and each holds a top that it has fallen off by its end."""
    quarter = max(1, len(excess) // 4)
    lower, upper = excess[:quarter], excess[::-1][:quarter]
    if not _match(float(lower.sum()), float(upper.sum())):
        return False
    return all(q.argmax() < quarter - 1 and _PAST_THE_TOP * q[0] < q.max() for q in (lower, upper))


def _is_receiver_passband(trace: Trace, extent: Extent, bn_bins: float) -> bool:
    """Noise behind a channel filter is flat and fills most of a capture, as a wide emission may."""
    level_bins = int((trace.power[extent.bins] > extent.top_level / extent.least_rise**2).sum())
    return level_bins > max(len(trace.power) / 2, 2.5 * bn_bins)
