"""Estimates the noise floor under an emission from the nearest flat region beside it.

The lowest region would be a poor choice, because a receiver's filter also removes the noise.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bandwarden.core.bandwidth.thresholds import SLACK_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

from ._blocks import Blocks
from .uneven_floor import HUMP, filter_edge_level, plateau_bins, ripple

_TOUCH = 1.15  # 0.6 dB; a trace that comes this close to the floor confirms it (empirical)


@dataclass(frozen=True)
class Floor:
    """The noise floor in each bin, and its uncertainty."""

    power: Power
    deviation: float
    """The relative standard deviation of `power`."""
    highest: float = 1.0
    """The factor by which the floor may be higher, as the trace was also flat at that level."""
    region_bins: tuple[float, float] | None = None
    """The positions of the two ends of the flat region that set the level."""
    is_seen: bool = True
    """False if the trace has no flat region, so that `power` is only the lowest level nearby."""
    plateau_bins: int = 0
    """The width of the floor's region, if that may be a plateau of the emission itself."""
    ripple: float = 0.0
    """The relative rise above the floor that the receiver's passband ripple may explain."""
    filter_edge: float | None = None
    """The level at a channel filter's edge. It is the true floor if the passband is all noise."""

    def without_plateau(self) -> Self:
        """Return the floor for an emission so strong that the plateau could not move its edges."""
        return replace(self, plateau_bins=0)

    def pedestal(self, spectrum: ChannelSpectrum) -> float | None:
        """Return `filter_edge` if the emission stands on it and it does not vary like sidebands."""
        edge, top = self.filter_edge, spectrum.average[spectrum.around(0.5)].max()
        is_under = edge and HUMP * edge < top and not spectrum.statistics.sides_move_together
        return edge if is_under else None


def find_floor(spectrum: ChannelSpectrum) -> Floor:
    blocks = Blocks(spectrum)
    nearest = blocks.nearest_floor()
    if nearest is None:
        lowest = min(blocks.lowest, spectrum.channel_sweeps.tuning_spectrum.quiet_power)
        power = np.full(len(spectrum), lowest)
        edge = filter_edge_level(spectrum, power)
        # The lowest of many blocks is lower than their mean by chance.
        of_chance = 1 + SLACK_SIGMAS * spectrum.scatter(blocks.bins)
        highest = max(of_chance, blocks.nearest_gap() / max(lowest, 1e-300))
        return Floor(power, spectrum.scatter(blocks.bins), highest, is_seen=False, filter_edge=edge)
    settled = blocks.settled(nearest)
    power, deviation, near_over_far = blocks.fit(settled)
    _level_where_unseen(spectrum, power)
    return Floor(
        power,
        deviation,
        highest=near_over_far * nearest.level / settled.level,
        region_bins=blocks.positions(settled),
        plateau_bins=plateau_bins(spectrum, power),
        ripple=ripple(spectrum, power),
        filter_edge=filter_edge_level(spectrum, power),
    )


def _level_where_unseen(spectrum: ChannelSpectrum, power: Power) -> None:
    """Keep the floor from falling on a side where the trace never comes down to it.

    The slope may then be that of two skirts, the emission's own and a neighbor's.
    """
    for direction in (-1, 1):
        outward = slice(spectrum.middle_bin, None, direction)
        side = power[outward]
        if side[-1] < side[0]:
            heights = smoothed(spectrum.average[outward] / side, round(spectrum.bn_bins / 8))
            if heights.min() > _TOUCH:
                side[:] = np.minimum(side[0], side * heights.min())
