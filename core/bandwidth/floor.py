"""The noise floor under an emission, from the nearest flat stretch beside it.

The nearest, because the lowest may be false: behind a receiver's filter there is no noise.
"""

from dataclasses import dataclass

import numpy as np

from ._blocks import Blocks
from .trace import Power
from .unevenness import filter_edge_level, ripple, shelf_bins
from .view import View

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
    shelf_bins: int = 0
    """How wide it is, if it may be a shelf of the emission's own."""
    ripple: float = 0.0
    """Relative; what rises less than this above it may be the receiver's doing."""
    filter_edge: float | None = None
    """The level at a channel filter's edge, which is the true floor if that is all noise."""

    def pedestal(self, view: View) -> float | None:
        """That level, if the emission stands on it and it does not behave as sidebands do."""
        edge, top = self.filter_edge, view.average[view.around(0.5)].max()
        is_under = edge and _PEDESTAL * edge < top and not view.statistics.sides_move_together
        return edge if is_under else None


def find_floor(view: View) -> Floor:
    blocks = Blocks(view)
    nearest = blocks.nearest_floor()
    if nearest is None:
        lowest = min(blocks.lowest, view.sweeping.capture.quiet_power)
        power = np.full(len(view), lowest)
        edge = filter_edge_level(view, power)
        highest = max(1, blocks.nearest_gap() / max(lowest, 1e-300))
        return Floor(power, view.scatter(blocks.bins), highest, is_seen=False, filter_edge=edge)
    settled = blocks.settled(nearest)
    power, deviation = blocks.fit(settled)
    return Floor(
        power,
        deviation,
        highest=nearest.level / settled.level,
        shelf_bins=shelf_bins(view, power),
        ripple=ripple(view, power),
        filter_edge=filter_edge_level(view, power),
    )
