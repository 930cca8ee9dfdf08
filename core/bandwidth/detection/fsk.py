"""Recognizes overly wide FSK, whose tones lie outside the band and look like neighbors."""

import math

from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS, SLACK_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.layout import TOO_CLOSE
from bandwarden.core.spectrum.trace import Power

# These are empirical.
_FURTHEST_TONE = 1.4  # necessary bandwidths from the middle, if the two sides take turns
_TONE_WIDTH = 0.3  # of the shift; a wider peak is a station
_INNER_OVER_OUTER = 4.0  # twice the ratio that two separate stations give
# Keying that widens each tone to a share of the shift leaves about the square of that share of the
# tone's level between them. This factor allows for less.
_LEAST_INNER = 0.1
# A bare line is this many bins wide, and the smoothing adds this many necessary bandwidths.
_LINE_BINS, _SMOOTHING = 3, 1 / 16


def fsk_reach(spectrum: ChannelSpectrum, levels: Power, deviations: Power) -> float:
    """Return the distance in necessary bandwidths that includes both tones, or 0 if not FSK."""
    if spectrum.channel.trace != "average":
        return 0
    swings_outside = spectrum.statistics.sides_anticorrelated
    near, middle = (
        spectrum.around(_FURTHEST_TONE if swings_outside else TOO_CLOSE),
        spectrum.middle_bin,
    )
    if not near.start < middle < near.stop - 1:
        return 0
    lower = near.start + int(levels[near.start : middle].argmax())
    upper = middle + int(levels[middle : near.stop].argmax())
    weaker = levels[[lower, upper]].min()
    if weaker < DETECTION_SIGMAS * deviations[[lower, upper]].max():
        return 0
    if not _has_fsk_shape(spectrum, levels, deviations, lower, upper):
        return 0
    return (max(middle - lower, upper - middle) + 1) / spectrum.bn_bins


def _has_fsk_shape(
    spectrum: ChannelSpectrum, levels: Power, deviations: Power, lower: int, upper: int
) -> bool:
    """Whether the tones are narrow, with far more power between them than outside them.

    Two separate stations would give only twice as much, or nothing at all.
    """
    shift = upper - lower
    reach = max(1, shift // 6)
    inner, *outer = (
        levels[max(0, at - reach) : max(0, at + reach + 1)]
        for at in ((lower + upper) // 2, lower - shift // 2, upper + shift // 2)
    )
    both_tones = levels[max(0, lower - shift // 3) : upper + shift // 3]
    weaker = levels[[lower, upper]].min()
    tone_bins = (both_tones > weaker / 2).sum() / 2
    keying_bins = max(tone_bins - _LINE_BINS - _SMOOTHING * spectrum.bn_bins, 0)
    most_inner = inner.mean() + SLACK_SIGMAS * deviations[(lower + upper) // 2]
    if most_inner < _LEAST_INNER * weaker * (keying_bins / shift) ** 2:
        return False
    beyond = min((part.mean() for part in outer if len(part)), default=math.inf)
    return bool(tone_bins < _TONE_WIDTH * shift and inner.mean() > _INNER_OVER_OUTER * beyond)
