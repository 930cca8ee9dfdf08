"""Compares the two sides of a spectrum. Levels are power ratios."""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.thresholds import FREQUENCY_ERROR, TAIL_SHARE
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import asymmetry, sliding_max
from bandwarden.core.spectrum.trace import Power

PAIR_MISMATCH = 2.0  # 3 dB; the two sidebands of one transmitter differ by less on any usual path
SIDEBAND_MISMATCH = 1.26  # 1 dB, for two lines that nothing else ties to the emission (empirical)
TEETH_MISMATCH = 1.4  # 1.5 dB, for the innermost lines of a wide comb (empirical)
AM_MISMATCH = 1.1  # 0.4 dB; the sidebands of AM are equal, which two stations rarely are
_SKIRT_MISMATCH = 1.25  # 1 dB, which an error in the axis explains on a steep skirt
_DOMINANT = 4  # 6 dB, twice the mismatch of a pair in decibels
_AXES = 6  # on each side, in each of two rounds, which finds the axis to 1/36 of the slack


def is_symmetric(spectrum: ChannelSpectrum) -> bool:
    """Whether the licensed class of emission leaves its transmitter with two equal sides."""
    return spectrum.channel.settings.symmetric


def is_mirrored(spectrum: ChannelSpectrum) -> bool:
    """Whether one side of the emission may stand in for the other, out to its skirts."""
    # An amplifier with memory splatters more on one side.
    return is_symmetric(spectrum) and not has_one_sided_splatter(spectrum)


def has_one_sided_splatter(spectrum: ChannelSpectrum) -> bool:
    """Whether one side has more splatter than the other has power."""
    if spectrum.splatter_share is None:
        return False
    opposite = mirrored(spectrum.average, splatter_axis(spectrum))
    surplus = spectrum.splatter_share * spectrum.average - _SKIRT_MISMATCH * opposite
    tail = spectrum.channel.beta_pct / 100 * spectrum.average[spectrum.splatter_source].sum()
    return bool(surplus.clip(min=0).sum() > TAIL_SHARE * tail)


def splatter_axis(spectrum: ChannelSpectrum) -> float:
    return float(spectrum.splatter_source.start + spectrum.splatter_source.stop - 1) / 2


def mirrored(levels: Power, axis: float) -> Power:
    """Return the level opposite each bin. Beyond the trace, its last level continues."""
    bins = np.arange(len(levels))
    return np.asarray(np.interp(2 * axis - bins, bins, levels))


def levels_match(one: float, other: float, mismatch: float = PAIR_MISMATCH) -> bool:
    return max(one, other) < mismatch * min(one, other)


def outweighs(one: float, other: float) -> bool:
    """Whether one side has so much more power than the other that the surplus is a neighbor's."""
    return one > _DOMINANT * other


def has_counterpart(
    bins: NDArray[np.intp], powers: Power, middle: float, slack_bins: float
) -> NDArray[np.bool_]:
    """Mark each line that has one of similar power at its mirror position about `middle`."""
    opposed = np.abs(bins[:, None] + bins - 2 * middle) <= slack_bins
    ratios = powers[:, None] / powers
    matches = opposed & (ratios < PAIR_MISMATCH) & (ratios * PAIR_MISMATCH > 1)
    return np.asarray(matches.any(axis=1))


def may_be_sidebands(
    spectrum: ChannelSpectrum, bins: NDArray[np.intp], powers: Power, is_tooth: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Mark the lines that the other side allows to be the emission's own."""
    if not is_symmetric(spectrum):
        return is_tooth
    average, error_bins = spectrum.average, FREQUENCY_ERROR * spectrum.bn_bins
    opposite = (2 * spectrum.middle_bin - bins).clip(0, len(spectrum) - 1)
    may_be_own = is_tooth & (PAIR_MISMATCH * average[opposite] > average[bins])
    # The other tone of FSK may be a little too broad to count as a line.
    facing = sliding_max(average, round(error_bins))[opposite].clip(min=1e-300)
    may_be_own |= np.abs(np.log(facing / average[bins])) < np.log(PAIR_MISMATCH)
    return np.asarray(may_be_own | has_counterpart(bins, powers, spectrum.center, 2 * error_bins))


def imbalance(levels: Power, axis: float, reach: int, slack: float) -> float:
    """Return how unlike the two sides are within `reach` bins: 0 if mirrored, and at most 1.

    The axis may move by `slack` bins to wherever the sides match best.
    """
    for step in (slack / _AXES, slack / _AXES**2):
        axes = [axis + step * index for index in range(-_AXES, _AXES + 1)]
        least, axis = min((asymmetry(levels, each, reach), each) for each in axes)
    return least
