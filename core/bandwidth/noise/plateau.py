"""Recognizes an amplifier's flat shoulders, which the floor search mistakes for noise."""

from typing import NamedTuple

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed

from .floor import Floor

_LEAST_HEIGHT = 3.0  # times the level beyond the plateau; a lower one may be passband ripple
_MISMATCH = 0.1  # necessary bandwidths between the distances to the two ends (empirical)


class Plateau(NamedTuple):
    """A flat, raised region around an emission that was taken for the noise floor."""

    is_own: bool
    """Whether it belongs to the emission. If not, it may be noise behind a channel filter."""
    floor_beyond: Floor


def find_plateau(spectrum: ChannelSpectrum, floor: Floor, center: float) -> Plateau | None:
    """Return the floor as a plateau if it ends symmetrically and well inside the captured band."""
    middle = round(center)
    edge_level = floor.power[spectrum.middle_bin] * floor.highest / _LEAST_HEIGHT
    if not 0 < middle < len(spectrum) or spectrum.average.min() > edge_level:
        return None
    levels = smoothed(spectrum.average, round(spectrum.bn_bins / 16))
    band = round(spectrum.bn_bins / 2)
    sides = levels[max(middle - band, 0) :: -1], levels[middle + band :]
    if not all(len(side) and side.min() < edge_level for side in sides):
        return None
    lower, upper = (band + int((side < edge_level).argmax()) for side in sides)
    is_even = abs(lower - upper) < _MISMATCH * spectrum.bn_bins + 1
    if not is_even or lower + upper > spectrum.channel_sweeps.layout.fft_size / 2:
        return None
    # A channel filter is centered on the captured band, and its noise is uncorrelated between the
    # two sides.
    is_off_center = abs(spectrum.dc_bin - center) > spectrum.bn_bins / 2
    beyond = max(float(np.median(side[side < edge_level])) for side in sides)
    is_own = is_off_center or spectrum.statistics.sides_move_together
    return Plateau(is_own, Floor(np.full(len(spectrum), beyond), floor.deviation))
