"""Recognizes speech that reaches outside the band, where its formants look like neighbors."""

from bandwarden.core.bandwidth.symmetry import is_symmetric
from bandwarden.core.bandwidth.thresholds import FREQUENCY_ERROR
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power, quantile

from .coloring import contiguous_ends


def has_moving_sidebands(spectrum: ChannelSpectrum) -> bool:
    """Whether the power beside an analog emission rises and falls on both sides at once."""
    is_analog = spectrum.channel.trace == "max_hold"
    return is_analog and is_symmetric(spectrum) and spectrum.statistics.sides_move_together


def sideband_reach(spectrum: ChannelSpectrum, levels: Power, least_level: Power) -> float:
    """Return the distance in necessary bandwidths that includes both sidebands, or 0.

    They move together and end equally far out, but too soon to be two other stations.
    """
    if not has_moving_sidebands(spectrum):
        return 0
    # The ends are judged against the sidebands, which may be far under their carrier.
    of_sidebands = quantile(levels[spectrum.around(0.5)], 0.75)
    ends = contiguous_ends(spectrum, levels.clip(max=of_sidebands), least_level)
    if not ends or abs(sum(ends) / 2 - spectrum.center) > FREQUENCY_ERROR * spectrum.bn_bins:
        return 0
    return (ends[1] - ends[0]) / 2 / spectrum.bn_bins
