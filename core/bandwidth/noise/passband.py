"""Recognizes traces that show only the receiver's passband, with no emission on it."""

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed

_GENTLE_SLOPE = 0.5  # 2 dB per 1/32 of the captured band
_FEATURELESS = 0.25  # 1 dB


def is_passband_ripple(spectrum: ChannelSpectrum) -> bool:
    """Whether the trace slopes so gently across the captured band that it is only the floor."""
    levels = smoothed(spectrum.average, len(spectrum) // 64)[:: max(1, len(spectrum) // 32)][3:-3]
    return bool(np.abs(np.diff(np.log(levels.clip(min=1e-300)))).max(initial=0) < _GENTLE_SLOPE)


def is_featureless(spectrum: ChannelSpectrum) -> bool:
    """Whether the trace around the band is a straight line."""
    logs = np.log(
        smoothed(spectrum.average, round(spectrum.bn_bins / 8))[spectrum.around(1.5)].clip(
            min=1e-300
        )
    )
    bumps = logs - np.linspace(logs[0], logs[-1], len(logs))
    return bool(np.ptp(bumps) < _FEATURELESS + 6 * spectrum.scatter(spectrum.bn_bins / 4))
