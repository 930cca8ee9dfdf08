"""Compares the two sides of a spectrum. Levels are power ratios."""

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

PAIR_MISMATCH = 2.0  # 3 dB; the two sidebands of one transmitter differ by less on any usual path
_SKIRT_MISMATCH = 1.25  # 1 dB, which an error in the axis explains on a steep skirt
_TAIL_SHARE = 0.05  # of β; less power does not move an edge noticeably
_AXES = 6  # on each side, in each of the two rounds of the search


def is_mirrored(spectrum: ChannelSpectrum) -> bool:
    """Whether one side of the emission may stand in for the other, out to its skirts."""
    # An amplifier with memory splatters more on one side.
    return spectrum.channel.settings.symmetric and not has_one_sided_splatter(spectrum)


def has_one_sided_splatter(spectrum: ChannelSpectrum) -> bool:
    """Whether one side has more splatter than the other has power."""
    if spectrum.splatter_share is None:
        return False
    source, bins = spectrum.splatter_source, np.arange(len(spectrum))
    opposite = np.interp(source.start + source.stop - 1 - bins, bins, spectrum.average)
    surplus = spectrum.splatter_share * spectrum.average - _SKIRT_MISMATCH * opposite
    tail = spectrum.channel.beta_pct / 100 * spectrum.average[source].sum()
    return bool(surplus.clip(min=0).sum() > _TAIL_SHARE * tail)


def levels_match(one: float, other: float, mismatch: float = PAIR_MISMATCH) -> bool:
    return max(one, other) < mismatch * min(one, other)


def imbalance(levels: Power, axis: float, reach: int, slack: float) -> float:
    """Return how unlike the two sides are within `reach` bins: 0 if mirrored, and at most 1.

    The axis may move by `slack` bins to wherever the sides match best.
    """
    offsets, bins = np.arange(-reach, reach + 1), np.arange(len(levels))
    for step in (slack / _AXES, slack / _AXES**2):
        axes = axis + step * np.arange(-_AXES, _AXES + 1)
        rows = np.interp(axes[:, None] + offsets, bins, levels).clip(min=0)
        shares = np.abs(rows - rows[:, ::-1]).sum(axis=1) / (2 * rows.sum(axis=1) + 1e-300)
        axis = axes[shares.argmin()]
    return float(shares.min())
