"""An amplifier's flat shoulders, which the search for the nearest floor takes for noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..bandwidth._curves import smoothed
from ..bandwidth.attribution import attribute
from ..bandwidth.excess import average_excess
from ..bandwidth.extent import draw_outline, find_extent
from ..bandwidth.floor import Floor
from ..bandwidth.sighting import Emission, Sighting

_LEAST_HEIGHT = 3.0  # over what lies beyond
_MISMATCH = 0.1  # necessary bandwidths, between the two ends


class Plateau(NamedTuple):
    is_own: bool
    """Else it may as well be noise behind a channel filter."""
    level_beyond: float


def find_plateau(sighting: Sighting, center: float) -> Plateau | None:
    """The floor, if it ends alike on both sides and well inside the capture."""
    view, middle = sighting.view, round(center)
    edge_level = sighting.floor.power[view.middle_bin] * sighting.floor.highest / _LEAST_HEIGHT
    if not 0 < middle < len(view) or view.average.min() > edge_level:
        return None
    levels = smoothed(view.average, round(view.bn_bins / 16))
    band = round(view.bn_bins / 2)
    sides = levels[max(middle - band, 0) :: -1], levels[middle + band :]
    if not all(len(side) and side.min() < edge_level for side in sides):
        return None
    lower, upper = (band + int((side < edge_level).argmax()) for side in sides)
    is_even = abs(lower - upper) < _MISMATCH * view.bn_bins + 1
    if not is_even or lower + upper > view.sweeping.layout.fft_size / 2:
        return None
    # A channel filter is centered on the capture, and its noise differs from side to side.
    is_off_center = abs(view.dc_bin - center) > view.bn_bins / 2
    beyond = max(float(np.median(side[side < edge_level])) for side in sides)
    return Plateau(is_off_center or view.statistics.sides_move_together, beyond)


def with_shoulders(sighting: Sighting, plateau: Plateau) -> Sighting:
    view = sighting.view
    floor = Floor(np.full(len(view), plateau.level_beyond), sighting.floor.deviation)
    excess = average_excess(view, floor)
    outline = draw_outline(view, floor, excess, [])
    extent = find_extent(view, floor, excess, outline)
    emission = Emission(excess, outline, extent, attribute(view, floor, excess, outline, extent))
    return replace(sighting, floor=floor, average=excess, emission=emission)
