"""Notices a keyed carrier whose bursts are too weak or too rare to be detected."""

import numpy as np

from bandwarden.core.bandwidth.cleaning.lines import find_lines
from bandwarden.core.bandwidth.thresholds import FREQUENCY_ERROR
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum


def may_be_faint_carrier(spectrum: ChannelSpectrum) -> bool:
    """Whether a line lies on the frequency of a keyed class, and is not the DC spike."""
    if not spectrum.channel.is_keyed or spectrum.channel.settings.pulsed:
        return False
    bins = find_lines(spectrum).bins
    is_near = np.abs(bins - spectrum.center) < FREQUENCY_ERROR * spectrum.bn_bins
    return bool((is_near & (bins != spectrum.dc_bin)).any())
