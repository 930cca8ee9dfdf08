"""Recognizes the mark of multipath on a spectrum that left its transmitter symmetric.

Echoes tilt and ripple the spectrum, and cut notches into it. A notch looks like the valley before a
neighbor, but what lies beyond it is too narrow to be a station on the next channel.
"""

import math
from typing import NamedTuple

import numpy as np

from bandwarden.core.bandwidth.symmetry import imbalance, is_symmetric
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import runs_of
from bandwarden.core.spectrum.trace import Power, center_of_power

# Distances are in necessary bandwidths from the middle of the band.
_INNER = 0.4  # no neighbor reaches this far in
_AXIS_SLACK = 0.12  # the axis is sought this far from the middle (empirical)
FURTHEST_END = 1.2  # a station on the next channel ends further out than this
_WIDEST_NOTCH = 0.1  # a wider gap separates two stations (empirical)
_DEEPEST = 300.0  # 25 dB; the emission ends where it stays this far under its top
# A receiver's passband explains the first imbalance. FSK has up to the second without any echo,
# because real data, such as DMR's, does not use its frequencies equally.
_OF_RECEIVER, _OF_DATA = 0.01, 0.15


class Coloring(NamedTuple):
    """How strongly a path has colored an emission."""

    imbalance: float
    """The mean relative difference between the two sides, from 0 to 1."""
    ends: tuple[int, int] | None
    """The first and last bin of the emission with its notches, unless a neighbor adjoins it."""


def find_coloring(
    spectrum: ChannelSpectrum, levels: Power, deviations: Power, least_level: Power
) -> Coloring | None:
    """`levels` is the smoothed spectrum above the floor, as in an `Outline`."""
    if spectrum.channel.trace != "average" or not is_symmetric(spectrum):
        return None
    if spectrum.channel_sweeps.impairments.path_gain:  # the path has been divided out
        return None
    bn_bins, middle = spectrum.bn_bins, spectrum.around(_INNER)
    ends, slack = contiguous_ends(spectrum, levels, least_level), _AXIS_SLACK * bn_bins
    band = spectrum.around(0.5)
    if spectrum.channel.is_keyed:  # the peak marks the axis, even if one sidelobe is hidden
        axis: float = band.start + int(levels[band].argmax())
        half = max(1, min(axis - ends[0], ends[1] - axis)) if ends else bn_bins / 2
    elif ends:
        axis, half = sum(ends) / 2, (ends[1] - ends[0]) / 2
    else:
        axis, half = center_of_power(levels, band.start, band.stop - 2), bn_bins / 2
    is_keyed_frequency = spectrum.channel.settings.emission_class[0] == "F"
    # An analyzer visits the two sides at different times, so they see different data.
    least = _OF_DATA if is_keyed_frequency or spectrum.channel_sweeps.analyzer else _OF_RECEIVER
    least += deviations[middle].sum() / max(levels[middle].sum(), 1e-300)
    inner = imbalance(levels, axis, round(min(half, _INNER * bn_bins)), slack)
    whole = max(inner, imbalance(levels, axis, round(half), slack / 2)) if ends else inner
    # Only a clear mark inside the band shows that lobes outside it belong to the emission. If they
    # are not centered on the band, one of them may be a narrow neighbor.
    is_whole = inner > least + 2 * _OF_RECEIVER and abs(axis - spectrum.center) < slack
    return Coloring(whole, ends if is_whole else None) if whole > least else None


def contiguous_ends(
    spectrum: ChannelSpectrum, levels: Power, least_level: Power
) -> tuple[int, int] | None:
    """Return the ends of the energy around the band, bridging gaps as narrow as a notch.

    Returns None if it reaches far enough to hold a station on the next channel.
    """
    near, bn_bins = spectrum.around(2 * FURTHEST_END), spectrum.bn_bins
    middle, top = spectrum.middle_bin - near.start, levels[spectrum.around(_INNER)].max()
    is_low = (levels <= np.maximum(least_level, top / _DEEPEST))[near]
    gaps = [gap for gap in runs_of(is_low) if gap.stop - gap.start > _WIDEST_NOTCH * bn_bins]
    lower = max((gap.stop for gap in gaps if gap.stop <= middle), default=-math.inf)
    upper = min((gap.start - 1 for gap in gaps if gap.start > middle), default=math.inf)
    if max(middle - lower, upper - middle) > FURTHEST_END * bn_bins:
        return None
    return near.start + int(lower), near.start + int(upper)
