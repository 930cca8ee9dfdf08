"""Floors that are not level: a receiver's ripple, and noise that a filter has cut off."""

import numpy as np

from ._curves import runs_of, smoothed
from .trace import Power, quantile
from .view import View

# Distances are in necessary bandwidths, levels are power ratios.
_HIGHEST_RIPPLE = 3.5
_NARROWEST_RIPPLE = 0.6
_SIGMAS = 5
_FILTER_DEPTH = 1e3
_STOP_BAND_DEPTH = 1e5
_HUMP = 8.0
_OFF_CENTER = 0.25
_KNEE_SLOPE = 1.4  # 1.5 dB over a sixteenth of a bandwidth
_FILTER_MISMATCH = 0.03  # of its width, between its middle and the receiver's center


def ripple(view: View, floor: Power) -> float:
    """How far, relative to the floor, broad and low swells rise on both sides of it."""
    reach = max(1, round(view.bn_bins / 8))
    levels = smoothed(view.average / floor, reach)
    chance = _SIGMAS * view.scatter(2 * reach + 1)
    highest = {-1: 0.0, 1: 0.0}
    for direction in highest:
        side = levels[view.middle_bin :: direction][
            round(view.bn_bins / 2) : round(4 * view.bn_bins)
        ]
        lowest = np.minimum.accumulate(side).clip(min=1)
        for swell in runs_of(side > (1 + chance) * lowest):
            is_broad = swell.stop - swell.start > _NARROWEST_RIPPLE * view.bn_bins
            if is_broad and (top := float(side[swell].max())) < _HIGHEST_RIPPLE:
                highest[direction] = max(highest[direction], top - 1)
    # One side alone may have a weak neighbor.
    return min(max(highest.values()), 2 * min(highest.values()))


def shelf_bins(view: View, floor: Power) -> int:
    """The width of a plateau around the emission, unless a receiver's filter explains it."""
    levels = smoothed(view.average, max(1, round(view.bn_bins / 8)))
    is_raised = levels > floor / 2
    is_raised[view.around(0.5)] = True
    plateau = next(run for run in runs_of(is_raised) if run.start <= view.middle_bin < run.stop)
    width, middle = plateau.stop - plateau.start, (plateau.start + plateau.stop) / 2
    if plateau.start == 0 or plateau.stop == len(view) or 2 * width > view.sweeping.layout.fft_size:
        return 0
    if view.channel.settings.symmetric and abs(middle - view.center) > _OFF_CENTER * view.bn_bins:
        return 0
    beneath = max(levels[: plateau.start].min(), levels[plateau.stop :].min())
    is_filtered = (
        abs(middle - view.dc_bin) < _OFF_CENTER * view.bn_bins
        and beneath * _FILTER_DEPTH < floor[view.middle_bin]
        and quantile(view.average[view.around(0.5)], 0.75) > _HUMP * floor[view.middle_bin]
    )
    return 0 if is_filtered else width


def filter_edge_level(view: View, floor: Power) -> float | None:
    """The level from which the trace drops off a cliff, equally far each side of the center."""
    reach = max(1, round(view.bn_bins / 16))
    levels = smoothed(view.average, reach)
    least = max(float(floor[view.middle_bin]), levels.max() / _STOP_BAND_DEPTH**2) * _FILTER_DEPTH
    passband = next((r for r in runs_of(levels > least) if r.start <= view.dc_bin < r.stop), None)
    if passband is None or passband.start == 0 or passband.stop == len(view):
        return None
    width, middle = passband.stop - passband.start, (passband.start + passband.stop - 1) / 2
    if abs(middle - view.dc_bin) > _FILTER_MISMATCH * width + 1 or width < 4 * reach:
        return None
    knees = []
    for inward in (levels[passband], levels[passband][::-1]):
        has_leveled = inward[reach:] < _KNEE_SLOPE * inward[:-reach]
        knees.append(float(inward[reach + int(has_leveled.argmax())]))
    is_cliff = min(knees) > _HUMP * least and max(knees) < _HUMP * min(knees)
    return min(knees) if is_cliff else None
