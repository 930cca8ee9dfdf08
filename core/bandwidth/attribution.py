"""Whose energy lies in and beside an extent: nobody's, the licensee's, or another station's."""

from dataclasses import dataclass

from .channel import Channel
from .extent import Ending, Extent
from .trace import Trace

_HOLLOW = 10.0  # 10 dB from the top down to the assigned frequency
_COMPANY_SHARE = 0.001  # less power than this beyond a valley moves no edge
_SIDELOBE_SHARE = 0.1
_SIDELOBE_MISMATCH = 2.0


@dataclass(frozen=True)
class Attribution:
    is_on_air: bool
    is_own: bool
    """What fills the extent is centered in the licensed band, so it can be held against it."""
    has_company: bool
    possible_bins: slice
    """The extent, widened to the span where what lies beyond it looks like its own sidelobes."""


def noise_floor(trace: Trace, extent: Extent) -> float:
    floors = [side.level for side in extent.sides if side.ending is Ending.FLOOR]
    if not floors:
        return min(extent.quietest_level, trace.median_power, *(s.level for s in extent.sides))
    if max(floors) > extent.least_rise * min(floors):
        return min(floors)
    return sum(floors) / len(floors)


def attribute(trace: Trace, channel: Channel, extent: Extent, span: slice) -> Attribution:
    floor = noise_floor(trace, extent)
    bn_bins = channel.necessary_bandwidth_hz / trace.bin_hz

    def excess(bins: slice) -> float:
        return float((trace.power[bins] - floor).sum())

    inside = excess(extent.bins)
    below = excess(slice(span.start, max(span.start, extent.bins.start)))
    above = excess(slice(extent.bins.stop, span.stop))
    has_company = max(below, above) > _COMPANY_SHARE * inside
    has_sidelobes = (
        all(side.ending is Ending.VALLEY for side in extent.sides)
        and max(below, above) < _SIDELOBE_SHARE * inside
        and max(below, above) < _SIDELOBE_MISMATCH * min(below, above)
    )
    possible = extent.bins
    if has_sidelobes:
        possible = slice(min(span.start, possible.start), max(span.stop, possible.stop))

    # Two neighbors beside a silent licensee look like one emission with a hollow middle.
    top_is_outside = abs(extent.top_bin - trace.center_bin) > bn_bins / 2
    is_hollow = top_is_outside and extent.top_level > _HOLLOW * extent.center_level
    return Attribution(
        is_on_air=extent.own_level > extent.least_rise * floor,
        is_own=not is_hollow and not _is_receiver_passband(trace, extent, bn_bins),
        has_company=has_company,
        possible_bins=possible,
    )


def _is_receiver_passband(trace: Trace, extent: Extent, bn_bins: float) -> bool:
    """Noise behind a channel filter is flat and fills most of a capture, as a wide emission may."""
    level_bins = int((trace.power[extent.bins] > extent.top_level / extent.least_rise**2).sum())
    return level_bins > max(len(trace.power) / 2, 2.5 * bn_bins)
