"""Finds how far the licensee's own splatter reaches, and how much of the power there is proven."""

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import sliding_max
from bandwarden.core.spectrum.trace import Power, sliding_min

from .side import DROP

# The prediction explains 30% to 98% of pure splatter. From the first share, a bin's power is likely
# to be splatter, from the second it surely is, and from the third it is nothing else.
_MOSTLY, _SURELY, _WHOLLY = 0.2, 0.5, 0.85
# Splatter comes only with the loudest peaks, so its crest factor is up to this many times theirs.
SPLATTER_CREST = 3.0
_GAP = 0.25  # in necessary bandwidths; the prediction of speech may fail over a range this wide


def _without_lines(spectrum: ChannelSpectrum) -> Power:
    reach = max(2, round(spectrum.bn_bins / 16))
    return sliding_max(sliding_min(spectrum.average, reach), reach)


def splatter_reach(spectrum: ChannelSpectrum, direction: int) -> int:
    """Return the distance in bins from the middle of the band to the last bin of splatter."""
    if spectrum.splatter_share is None:
        return 0
    outward = slice(spectrum.middle_bin, None, direction)
    share, levels = spectrum.splatter_share[outward], _without_lines(spectrum)[outward]
    source, longest_gap = spectrum.splatter_source, _GAP * spectrum.bn_bins
    reach = (
        source.stop - spectrum.middle_bin if direction > 0 else spectrum.middle_bin - source.start
    )
    last = 0
    for distance in np.flatnonzero(share > _MOSTLY).tolist():
        # A neighbor with the same symbol clock is partly predictable too, but rises from a valley.
        valley = levels[min(reach, distance) : distance + 1].min()
        is_neighbor = levels[distance] > DROP * valley and share[distance] < _SURELY
        if is_neighbor or distance - max(last, reach) > longest_gap:
            break
        last = distance
    return last


def unproven_power(spectrum: ChannelSpectrum, signal: Power) -> Power | float:
    """Return the part of `signal` beside the band that the prediction does not account for."""
    share = spectrum.splatter_share
    if share is None:
        return 0.0
    # The prediction has a coarser resolution than the trace, and none inside the band.
    share = sliding_max(share, round(spectrum.bn_bins / 16))
    unproven = (signal - share / _WHOLLY * _without_lines(spectrum)).clip(min=0)
    unproven[spectrum.around(0.5)] = unproven[spectrum.splatter_source] = 0
    return unproven
