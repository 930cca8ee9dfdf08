"""Recognizes traces that show only the receiver's passband, with no emission on it."""

import numpy as np

from bandwarden.core.bandwidth.thresholds import SLACK_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed

_FEATURELESS = 0.25  # 1 dB as a natural logarithm, for a receiver's ripple (empirical)


def is_featureless(spectrum: ChannelSpectrum) -> bool:
    """Whether the trace around the band is a straight line."""
    logs = np.log(
        smoothed(spectrum.average, round(spectrum.bn_bins / 8))[spectrum.around(1.5)].clip(
            min=1e-300
        )
    )
    bumps = logs - np.linspace(logs[0], logs[-1], len(logs))
    of_chance = 2 * SLACK_SIGMAS * spectrum.scatter(spectrum.bn_bins / 4)  # up and down
    return bool(np.ptp(bumps) < _FEATURELESS + of_chance)
