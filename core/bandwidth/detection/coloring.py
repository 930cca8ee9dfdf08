"""Recognizes the mark of multipath on a spectrum that left its transmitter symmetric.

Echoes tilt and ripple the spectrum, and cut notches into it. A notch looks like the valley before a
neighbor, but what lies beyond it is too narrow to be a station on the next channel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.symmetry import imbalance
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import runs_of
from bandwarden.core.spectrum.trace import Power

# Distances are in necessary bandwidths from the middle of the band.
_INNER = 0.4  # no neighbor reaches this far in
_AXIS_SLACK = 0.12  # the frequency error that is allowed for
_FURTHEST_END = 1.2  # a station on the next channel ends further out than this
_WIDEST_NOTCH = 0.1
_DEEPEST = 300.0  # 25 dB; the emission ends where it stays this far under its top
_LEAST_IMBALANCE = 0.03  # a receiver's passband ripple explains this much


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
    if spectrum.channel.trace != "average" or not spectrum.channel.settings.symmetric:
        return None
    near, bn_bins = spectrum.around(2 * _FURTHEST_END), spectrum.bn_bins
    top = levels[spectrum.around(_INNER)].max()
    ends = _ends(spectrum, (levels > np.maximum(least_level, top / _DEEPEST))[near], near.start)
    axis, half = spectrum.center, bn_bins / 2
    if ends:
        axis, half = sum(ends) / 2, (ends[1] - ends[0]) / 2
    is_centered = abs(axis - spectrum.center) < _AXIS_SLACK * bn_bins
    if not is_centered:  # it may be off frequency, or have a narrow neighbor
        ends, axis, half = None, spectrum.center, bn_bins / 2
    slack = _AXIS_SLACK * bn_bins
    inner = imbalance(levels, axis, round(min(half, _INNER * bn_bins)), slack)
    middle = spectrum.around(_INNER)
    of_chance = deviations[middle].sum() / max(levels[middle].sum(), 1e-300)
    if not _LEAST_IMBALANCE + of_chance < inner:
        return None
    return Coloring(
        max(inner, imbalance(levels, axis, round(half), slack / 4)) if ends else inner, ends
    )


def _ends(
    spectrum: ChannelSpectrum, is_raised: NDArray[np.bool_], first_bin: int
) -> tuple[int, int] | None:
    """Return the ends of the raised bins around the band, bridging gaps as narrow as a notch."""
    middle, bn_bins = spectrum.middle_bin - first_bin, spectrum.bn_bins
    gaps = [gap for gap in runs_of(~is_raised) if gap.stop - gap.start > _WIDEST_NOTCH * bn_bins]
    lower = max((gap.stop for gap in gaps if gap.stop <= middle), default=None)
    upper = min((gap.start - 1 for gap in gaps if gap.start > middle), default=None)
    if (
        lower is None
        or upper is None
        or max(middle - lower, upper - middle) > _FURTHEST_END * bn_bins
    ):
        return None
    return first_bin + lower, first_bin + upper
