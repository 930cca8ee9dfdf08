"""The noise floor under an emission, from the nearest flat stretch beside it.

The nearest, because the lowest may be false: behind a receiver's filter there is no noise.
"""

from dataclasses import dataclass

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

from ._blocks import Blocks
from .uneven_floor import filter_edge_level, plateau_bins, ripple

_PEDESTAL = 8.0  # times under the emission


@dataclass(frozen=True)
class Floor:
    power: Power
    deviation: float
    """Relative."""
    highest: float = 1.0
    """How many times higher it may be: it was flat there before it sank further."""
    is_seen: bool = True
    """False if no flat stretch is in view, so that `power` is only the lowest level around."""
    plateau_bins: int = 0
    """How wide it is, if it may be a shelf of the emission's own."""
    ripple: float = 0.0
    """Relative; what rises less than this above it may be the receiver's doing."""
    filter_edge: float | None = None
    """The level at a channel filter's edge, which is the true floor if that is all noise."""

    def pedestal(self, spectrum: ChannelSpectrum) -> float | None:
        """That level, if the emission stands on it and it does not behave as sidebands do."""
        edge, top = self.filter_edge, spectrum.average[spectrum.around(0.5)].max()
        is_under = edge and _PEDESTAL * edge < top and not spectrum.statistics.sides_move_together
        return edge if is_under else None


def find_floor(spectrum: ChannelSpectrum) -> Floor:
    blocks = Blocks(spectrum)
    nearest = blocks.nearest_floor()
    if nearest is None:
        lowest = min(blocks.lowest, spectrum.channel_sweeps.tuning_spectrum.quiet_power)
        power = np.full(len(spectrum), lowest)
        edge = filter_edge_level(spectrum, power)
        highest = max(1, blocks.nearest_gap() / max(lowest, 1e-300))
        return Floor(power, spectrum.scatter(blocks.bins), highest, is_seen=False, filter_edge=edge)
    settled = blocks.settled(nearest)
    power, deviation = blocks.fit(settled)
    return Floor(
        power,
        deviation,
        highest=nearest.level / settled.level,
        plateau_bins=plateau_bins(spectrum, power),
        ripple=ripple(spectrum, power),
        filter_edge=filter_edge_level(spectrum, power),
    )
