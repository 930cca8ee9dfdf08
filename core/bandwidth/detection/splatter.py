"""Finds how far the licensee's own splatter reaches, and how much of the power there is proven."""

import numpy as np

from bandwarden.core.bandwidth.symmetry import PAIR_MISMATCH, mirrored, splatter_axis
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power, sliding_min

from .side import DROP, RISE

# The prediction explains 30% to 98% of pure splatter. From the first share, a bin's power is likely
# to be splatter, from the second it surely is, and from the third it is nothing else.
_LIKELY, _SURELY, _WHOLLY = 0.25, 0.5, 0.85
# Splatter comes only with the loudest peaks, so its crest factor is up to this many times theirs.
SPLATTER_CREST = 3.0
# These are in necessary bandwidths. The prediction for speech may fail over a range of the first
# width, and the second is half its resolution.
_GAP, _BLOCK_REACH = 0.3, 1 / 16
_BODY = 0.35  # necessary bandwidths; a nearer dip is the emission's own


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
    limit = _foreign_lobe(spectrum, direction, 2 * reach)
    for distance in np.flatnonzero(is_splatter[: max(limit - start, 0)]).tolist():
        if others[distance] - others[max(last - start, 0)] > _GAP * spectrum.bn_bins:
            break
        last = start + distance
    return last


def _foreign_lobe(spectrum: ChannelSpectrum, direction: int, smoothing_bins: int) -> int:
    """Return the distance at which a neighbor's lobe starts, or a distance beyond the trace.

    A keyed or frequency-modulated neighbor's sidelobes reach into the band, and predict the rest of
    that neighbor. But the lobes of such a licensee come in pairs, whatever its amplifier does.
    """
    if not spectrum.channel.is_keyed and spectrum.channel.settings.emission_class[0] != "F":
        return len(spectrum)
    levels, start = smoothed(spectrum.average, smoothing_bins), round(_BODY * spectrum.bn_bins)
    own, opposite = (
        each[spectrum.middle_bin :: direction][start:]
        for each in (levels, mirrored(levels, splatter_axis(spectrum)))
    )
    has_risen = np.logical_or.accumulate(own > RISE * np.minimum.accumulate(own))
    (foreign,) = np.nonzero(has_risen & (own > PAIR_MISMATCH * opposite))
    return (
        start + int(own[: foreign[0]].argmin()) - smoothing_bins if len(foreign) else len(spectrum)
    )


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
