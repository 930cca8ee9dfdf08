"""Finds how far the licensee's own splatter reaches, and how much of the power there is proven."""

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power, sliding_min

from .side import DROP

# The prediction explains 30% to 98% of pure splatter. From the first share, a bin's power is likely
# to be splatter, from the second it surely is, and from the third it is nothing else.
_LIKELY, _SURELY, _WHOLLY = 0.25, 0.5, 0.85
# Splatter comes only with the loudest peaks, so its crest factor is up to this many times theirs.
SPLATTER_CREST = 3.0
# These are in necessary bandwidths. The prediction for speech may fail over a range of the first
# width, and the second is half its resolution.
_GAP, _BLOCK_REACH = 0.3, 1 / 16


def splatter_reach(spectrum: ChannelSpectrum, direction: int) -> int:
    """Return the distance in bins from the middle of the band to the last bin of splatter."""
    if spectrum.splatter_share is None:
        return 0
    source, middle = spectrum.splatter_source, spectrum.middle_bin
    start = max(source.stop - middle if direction > 0 else middle - source.start, 0)
    reach = max(1, round(_BLOCK_REACH * spectrum.bn_bins))
    levels = smoothed(spectrum.average, 2 * reach)[middle::direction][start:]
    noise = spectrum.channel_sweeps.tuning_spectrum.quiet_power
    noise = min(noise, levels.min(initial=noise))
    # Noise lowers the share, so compare it with the share of the power that is not noise.
    signal_share = (1 - noise / levels.clip(min=1e-300)).clip(min=1 / 4)
    share = spectrum.splatter_share[middle::direction][start:] / signal_share
    # A neighbor with the same symbol clock is partly predictable too, but rises from a valley.
    has_risen = levels > DROP * np.minimum.accumulate(levels)
    is_splatter = share > np.where(has_risen, _SURELY, _LIKELY)
    is_other = ~is_splatter & (levels > 2 * noise)
    last, others = 0, np.cumsum(is_other)
    for distance in np.flatnonzero(is_splatter).tolist():
        if others[distance] - others[max(last - start, 0)] > _GAP * spectrum.bn_bins:
            break
        last = start + distance
    return last


def with_proven_splatter(spectrum: ChannelSpectrum, least: Power) -> Power:
    """Beside the band, replace a lower bound on the power by the power that was predicted."""
    share = spectrum.splatter_share
    if share is None:
        return least
    # The prediction is coarser than the trace, so it says nothing about a line.
    reach = max(2, round(_BLOCK_REACH * spectrum.bn_bins))
    levels = sliding_max(sliding_min(spectrum.average, reach), reach)
    proven = np.clip(least, share * levels, sliding_max(share, reach) / _WHOLLY * levels)
    for band in (spectrum.around(0.5), spectrum.splatter_source):
        proven[band] = least[band]
    return proven
