"""Decides whether the energy in and beside a band is noise, the licensee's or a neighbor's."""

import math
from dataclasses import dataclass

import numpy as np

from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.bandwidth.symmetry import SIDEBAND_MISMATCH, is_symmetric, levels_match
from bandwarden.core.bandwidth.thresholds import (
    DETECTION_SIGMAS,
    FREQUENCY_ERROR,
    NEGLIGIBLE_SHARE,
    SLACK_SIGMAS,
    STOP_BAND_DEPTH,
)
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.layout import TOO_CLOSE
from bandwarden.core.spectrum._curves import runs_of, sliding_max
from bandwarden.core.spectrum.trace import Power, center_of_power, quantile, sliding_min
from bandwarden.core.spectrum.window import CORRELATED_BINS

from .coloring import FURTHEST_END, contiguous_ends
from .extent import CHANNEL_EDGE, Extent, Outline, smoothing_reach
from .noise_subtraction import NoiseSubtractedSpectrum
from .side import Ending, Lobe
from .sidebands import has_moving_sidebands
from .splatter import splatter_reach

# Distances are in necessary bandwidths, levels are power ratios. These are empirical.
_LEAST_SNR = 0.5  # the power above the floor, relative to the floor; a lower hump may be ripple
_LEAST_RIPPLES = 1.5  # times the ripple that is seen beside the band
_LEAST_LINE = 4.0  # times the floor, for a peak too narrow to count as a hump
_MUCH_STRONGER = 100.0  # 20 dB; such a neighbor's skirt may make peaks in the band
_HUMP_REACH = 1 / 6  # a narrower peak is no hump
_PROMINENCE = 1.3  # 1 dB, from a dip to the hump beside it
_DEEP_DIP = 10.0  # 10 dB, which separates one station's body from another's
_FAR_OFF = 2 * FREQUENCY_ERROR
_PASSBAND_WIDTH = 2.5  # a narrower flat top is taken for an emission
_FLAT_TOP = 4  # 6 dB, within which a passband's noise stays
_STEADIER = 0.9  # of the variance that noise would have, which is known only roughly
_PAIR_SIGMAS = 2 * DETECTION_SIGMAS  # so that noise cannot make the two levels match
_LINE_BINS = 5  # the width of a line at half its level, before smoothing
_OPPOSED_BINS = 1.5  # the two lines and the axis are each rounded to a bin


@dataclass(frozen=True)
class Attribution:
    """Which bins around an emission belong to the licensee."""

    is_own: bool
    """Whether the energy is centered in the licensed band, and so counts against the licensee."""
    has_neighbor: bool
    """Whether another signal with significant power lies in the span, beyond the extent."""
    sure_bins: slice
    """The extent, without the parts that may be overlapping neighbors."""
    possible_bins: slice
    """The extent, plus the parts beyond it that may be the licensee's."""


def is_on_air(
    spectrum: ChannelSpectrum, floor: Floor, signal: NoiseSubtractedSpectrum, outline: Outline
) -> bool:
    """Whether the licensed band holds an emission, rather than noise or a neighbor's skirt."""
    levels, middle, near = outline.levels, spectrum.middle_bin, spectrum.around(1.5)
    top = near.start + int(levels[near].argmax())
    least = max(_LEAST_SNR, min(floor.ripple, 1) * _LEAST_RIPPLES) * signal.noise
    if not outline.peak_bins:
        # The flank of a wide or off-frequency emission counts as on the air, but a neighbor's skirt
        # does not.
        is_close = abs(top - spectrum.center) < CHANNEL_EDGE[1] * spectrum.bn_bins
        flank = max(levels[top] / (_MUCH_STRONGER if is_close else _DEEP_DIP), least[middle])
        is_flank = levels[middle] > flank + outline.least_level[middle]
        return bool(is_flank) or _has_close_peak_pair(spectrum, outline)
    peak_bins = outline.peak_bins
    peaks = sliding_max(signal.power, smoothing_reach(spectrum))[peak_bins]
    humps = sliding_min(levels, round(_HUMP_REACH * spectrum.bn_bins / 2))[peak_bins]
    if not ((humps > least[peak_bins]) | (peaks > _LEAST_LINE * signal.noise[peak_bins])).any():
        return False
    is_beside = abs(top - spectrum.center) < FURTHEST_END * spectrum.bn_bins
    if is_beside and not is_symmetric(spectrum):
        return True  # speech falls steeply from its lowest tones, which may lie outside the band
    if levels[top] > _DEEP_DIP * outline.top and _is_sidelobe_of(spectrum, outline, top):
        return False
    return bool(levels[top] < _MUCH_STRONGER * outline.top) or _stands_apart(spectrum, outline)


def _stands_apart(spectrum: ChannelSpectrum, outline: Outline) -> bool:
    """Whether a peak in the band is more than a ripple on a much stronger neighbor's skirt."""
    near, reach = spectrum.around(1.5), max(1, round(_HUMP_REACH * spectrum.bn_bins))
    levels = outline.levels[near].clip(min=0) + outline.deviations[near]
    humps = sliding_max(sliding_min(levels, reach), reach)
    for peak_bin in (s - near.start for s in outline.peak_bins):
        foot = max(humps[: peak_bin + 1].min(), humps[peak_bin:].min())
        if humps[peak_bin] > _PROMINENCE * foot:
            return True
    return False


def _is_sidelobe_of(spectrum: ChannelSpectrum, outline: Outline, top: int) -> bool:
    """Whether the energy in the band is a sidelobe of the neighbor at `top`.

    If so, the neighbor has as much energy on its far side, and its sidelobes continue beyond the
    band.
    """
    levels, reach = outline.levels, max(1, round(spectrum.bn_bins / 2))
    top = int(levels[: top + reach][max(0, top - reach) :].argmax()) + max(0, top - reach)
    body = next(r for r in runs_of(levels > levels[top] / _DEEP_DIP) if r.start <= top < r.stop)
    opposite = body.start + body.stop - 1 - spectrum.middle_bin
    beyond = spectrum.middle_bin + 2 * reach * (1 if top < spectrum.middle_bin else -1)
    own, counterpart, further = (
        float(levels[max(0, at - reach) : max(0, at + reach)].sum())
        for at in (spectrum.middle_bin, opposite, beyond)
    )
    return levels_match(own, counterpart) and own < _MUCH_STRONGER * further


def _has_close_peak_pair(spectrum: ChannelSpectrum, outline: Outline) -> bool:
    """Whether two matching peaks lie just outside the band, too close to be neighbors.

    They may be the tones of wide FSK.
    """
    tops = []
    for direction in (-1, 1):
        outward = slice(spectrum.middle_bin, None, direction)
        levels = outline.levels[outward][: round(1.5 * spectrum.bn_bins)]
        top = int(levels.argmax())
        if (
            top > TOO_CLOSE * spectrum.bn_bins
            or levels[top] < _PAIR_SIGMAS * outline.deviations[outward][top]
        ):
            return False
        tops.append(float(levels[top]))
    return levels_match(*tops)


def attribute(
    spectrum: ChannelSpectrum,
    floor: Floor,
    signal: NoiseSubtractedSpectrum,
    outline: Outline,
    extent: Extent,
) -> Attribution:
    bins, span, power = extent.bins, spectrum.span, signal.power
    inside = float(power[bins].sum())
    beyond = power[span.start : max(span.start, bins.start)], power[bins.stop : span.stop]
    has_neighbor = any(
        side.next_lobe and part.sum() > NEGLIGIBLE_SHARE * inside
        for side, part in zip(extent.sides, beyond, strict=True)
    )
    offset_bins = abs(center_of_power(power, bins.start, bins.stop - 2) - spectrum.center)
    top = bins.start + int(outline.levels[bins].argmax())
    if is_symmetric(spectrum):
        # Two neighbors beside a silent licensee look like one emission with a dip in the middle.
        least = max(outline.top, _DEEP_DIP * outline.levels[spectrum.middle_bin])
        is_centered = offset_bins <= spectrum.bn_bins / 2 and outline.levels[top] <= least
    else:
        # Speech is strongest at one end of a sideband, which a band that is too narrow leaves out.
        middle = (bins.start + bins.stop - 1) / 2
        distance = min(abs(top - spectrum.center), 2 * abs(middle - spectrum.center))
        is_centered = distance <= TOO_CLOSE * spectrum.bn_bins
    return Attribution(
        is_own=bool(is_centered) and not is_passband(spectrum, floor, outline, extent),
        has_neighbor=has_neighbor,
        sure_bins=_sure_bins(spectrum, outline, extent),
        possible_bins=_possible_bins(spectrum, power, outline, extent, offset_bins),
    )


def is_passband(spectrum: ChannelSpectrum, floor: Floor, outline: Outline, extent: Extent) -> bool:
    """Whether the apparent emission is noise behind a channel filter.

    Such noise is flat, and it either fills most of the captured band or ends in a stop band.
    """
    levels = outline.levels[extent.bins]
    level_bins = int((levels > levels.max() / _FLAT_TOP).sum())
    fills = level_bins > max(
        spectrum.channel_sweeps.layout.fft_size / 2, _PASSBAND_WIDTH * spectrum.bn_bins
    )
    top = float(spectrum.average[extent.bins].max())
    is_cut_off = (floor.filter_edge or 0) > top / _FLAT_TOP and top > STOP_BAND_DEPTH * floor.power[
        extent.middle
    ]
    return (fills or is_cut_off) and not _is_steadier_than_noise(spectrum)


def _is_steadier_than_noise(spectrum: ChannelSpectrum) -> bool:
    """Whether the power varies less between sweeps than noise would, as a keyed carrier's does."""
    layout, tally = spectrum.channel_sweeps.layout, spectrum.statistics.power_around
    power = np.concatenate(
        [
            spectrum.average[
                max(0, bins.start - spectrum.first_bin) : max(0, bins.stop - spectrum.first_bin)
            ]
            for bins in (layout.below, layout.band, layout.above)
        ]
    )
    averages_per_sweep = max(1, spectrum.independent_averages / spectrum.statistics.frames.sweeps)
    of_noise = CORRELATED_BINS * float(power @ power) / averages_per_sweep
    return tally.deviation**2 < of_noise * (
        _STEADIER - SLACK_SIGMAS * math.sqrt(2 / max(tally.sweeps, 1))
    )


def _sure_bins(spectrum: ChannelSpectrum, outline: Outline, extent: Extent) -> slice:
    """Return the extent, cut at any dip at a channel edge.

    An emission that ends or dips at both edges of its channel may lie between two others.
    """
    first, last = (round(distance * spectrum.bn_bins) for distance in CHANNEL_EDGE)
    has_own_lobes = any(splatter_reach(spectrum, way) > last for way in (-1, 1)) or any(
        side.has_sidelobes for side in extent.sides
    )
    if spectrum.channel.trace == "max_hold" or has_own_lobes:
        return extent.bins
    distances = []
    for direction, side in zip((-1, 1), extent.sides, strict=True):
        outward = slice(spectrum.middle_bin, None, direction)
        levels = outline.levels[outward][: side.distance + 1]
        if side.distance <= last:
            distances.append(side.distance)
            continue
        dip = first + int(levels[first : last + 1].argmin())
        # A neighbor is about as wide as the channel, so it is still strong half a channel further
        # out.
        further = levels[dip + round(spectrum.bn_bins / 4) : dip + round(spectrum.bn_bins * 0.75)]
        least = _PROMINENCE * levels[dip] + DETECTION_SIGMAS * outline.deviations[outward][dip]
        if not len(further) or min(levels[:dip].max(), quantile(further, 0.5)) < least:
            return extent.bins
        distances.append(dip)
    return slice(spectrum.middle_bin - distances[0], spectrum.middle_bin + distances[1] + 1)


def _possible_bins(
    spectrum: ChannelSpectrum, power: Power, outline: Outline, extent: Extent, offset_bins: float
) -> slice:
    bins, lobes = extent.bins, [side.next_lobe for side in extent.sides]
    if lobes[0] and lobes[1] and _may_be_own_pair(spectrum, extent, lobes[0], lobes[1]):
        reaches = [lobe.top + 2 * lobe.width for lobe in (lobes[0], lobes[1])]
        return slice(max(0, extent.middle - reaches[0]), extent.middle + reaches[1] + 1)
    # A notch, or a dip in speech, cuts off a part that is too narrow to be another station.
    is_cut = any(side.ending is Ending.VALLEY for side in extent.sides)
    if is_cut and (ends := contiguous_ends(spectrum, outline.levels, outline.least_level)):
        return slice(min(ends[0], bins.start), max(ends[1] + 1, bins.stop))
    # If an emission seems far off frequency, the energy that would balance it may be its other
    # half.
    span = spectrum.span
    span_offset_bins = abs(center_of_power(power, span.start, span.stop - 2) - spectrum.center)
    is_one_half = offset_bins > max(_FAR_OFF * spectrum.bn_bins, 2 * span_offset_bins)
    if is_one_half:
        return slice(min(span.start, bins.start), max(span.stop, bins.stop))
    return bins


def _may_be_own_pair(spectrum: ChannelSpectrum, extent: Extent, lower: Lobe, upper: Lobe) -> bool:
    """Whether two lobes match and are close or move together, or are exactly mirrored lines."""
    if max(lower.top, upper.top) <= TOO_CLOSE * spectrum.bn_bins or has_moving_sidebands(spectrum):
        return levels_match(lower.level, upper.level)
    are_lines = max(lower.width, upper.width) <= _LINE_BINS + spectrum.bn_bins / 16
    are_opposed = abs((upper.top - lower.top) / 2 + extent.middle - extent.axis) <= _OPPOSED_BINS
    is_detached = all(side.ending is Ending.FLOOR for side in extent.sides)
    return (
        are_lines
        and are_opposed
        and is_detached
        and levels_match(lower.level, upper.level, SIDEBAND_MISMATCH)
    )
