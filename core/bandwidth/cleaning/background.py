"""Removes the signals that are also present between the licensee's bursts."""

from typing import NamedTuple

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import runs_of, smoothed
from bandwarden.core.spectrum.trace import Power

_SIGMAS = 4  # lower than for a detection, since a false find subtracts only a little noise
# These are empirical. A signal lies in the band if it reaches the first share of its top there.
# The second share of its power must remain during the bursts, with no bin counted above the gain.
_IN_BAND, _REMAINING_SHARE, _MOST_GAIN = 1 / 4, 0.75, 1.5
_BACKGROUND_DRIFT = 0.03  # of its power, between the bursts and during them (empirical)


class Background(NamedTuple):
    """What a channel holds between its bursts."""

    spectrum: ChannelSpectrum
    noise: Power
    others: Power
    """The average power of everything except the noise and the mirror image."""


def without_background(spectrum: ChannelSpectrum, off_air: Background) -> ChannelSpectrum:
    """Subtract the signals that stand above the floor between the bursts and remain during them."""
    others, noise, scatter = off_air.others, off_air.noise, off_air.spectrum.scatter
    is_above_floor = (
        smoothed(others, 1) > _SIGMAS * scatter(3) * noise + off_air.spectrum.uncertainty
    )
    during, foreign = spectrum.average - noise, np.zeros(len(spectrum))
    band = spectrum.around(0.5)
    for run in runs_of(smoothed(is_above_floor.astype(float), 1) > 0):
        # A neighbor's level may change, so it is better cut off at the valley than subtracted.
        in_band = others[max(run.start, band.start) : min(run.stop, band.stop)]
        overlaps_band = in_band.max(initial=0) > _IN_BAND * others[run].max()
        remaining = np.minimum(during[run], _MOST_GAIN * others[run]).sum()
        if overlaps_band and remaining > _REMAINING_SHARE * others[run].sum():
            foreign[run] = others[run]
    share = _BACKGROUND_DRIFT + scatter() + spectrum.scatter()
    return spectrum.without(foreign, share * foreign.clip(min=0))
