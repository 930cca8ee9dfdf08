"""Infers the parts of an emission that noise or another signal hides."""

import math
from itertools import pairwise

import numpy as np

from bandwarden.core.bandwidth.detection.detection import Emission
from bandwarden.core.bandwidth.detection.side import Ending, Side
from bandwarden.core.spectrum._curves import with_tails
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.window import CORRELATED_BINS

_SKIRT_UNCERTAINTY = 2.0  # the factor by which a hidden skirt may decay more slowly (empirical)
_STEP = 1.5  # the ratio of distances over which a skirt's power is summed
# These are ratios of one such sum to the previous one. An inverse square gives 0.67, and an inverse
# fourth power 0.3.
_STEEP, _NEARLY_SQUARE, _SHALLOW = 0.25, 0.52, 0.8
_SKIRT_SHARE = 0.05  # of one side's power; a part with more is the body (empirical)
_SKIRT_SIGMAS = 6  # so that the ratio of two sums is exact enough to extrapolate
# A keyed carrier's first sidelobe ends this many times further out than its 99% edge.
_SIDELOBE_END = 2.5
# They are assumed to hold at most this share of the power, as with a rise time of 0.6 symbols.
_MOST_SIDELOBES = 0.006


def with_skirts(half: Power, side: Side, own_share: int | None) -> Power:
    """Subtract the neighbor's skirt from one side, and add the emission's own hidden skirt.

    `half` is ordered from the middle outward.
    """
    if len(half) <= side.distance:  # cut short at a dip
        return with_tails(half, half[-1], len(half) / 4, 0, 1, 0)
    if len(half) > side.distance + 1:
        return half
    if side.ending is Ending.OPEN:  # the level there may be noise
        return half - side.level * (own_share == 0)
    decay_factor = 1 if own_share is None else _SKIRT_UNCERTAINTY
    own_decay, other_decay = decay_factor * side.own_decay, decay_factor * side.other_decay
    if side.ending is Ending.VALLEY:
        # At the bottom of a valley the two slopes cancel.
        share = own_decay / (own_decay + other_decay) if own_share is None else own_share
        foreign = (1 - share) * side.level
    else:
        share, foreign = 0.5 if own_share is None else own_share, 0
    own_decay = min(own_decay, len(half) / 2)
    added = math.ceil(5 * own_decay)
    return with_tails(half, foreign, other_decay, share * side.level, own_decay, added)


def with_mirrored_skirt(
    whole: Power, first: int, emission: Emission, bins: slice, beta: float
) -> tuple[Power, int]:
    """Continue the shorter side like the longer one, as far as it could hide that much power.

    A neighbor or a mirror image ends a side early, but the emission goes on under it. `whole`
    covers `bins` and their skirts, and starts at bin `first`. Returns the same two values.
    """
    signal, axis = emission.signal, emission.extent.axis
    below, above = axis - bins.start, bins.stop - 1 - axis
    if above > below:
        longer, beyond = (
            emission.extent.upper,
            np.arange(max(0, math.ceil(axis - above)), bins.start),
        )
    else:
        longer, beyond = (
            emission.extent.lower,
            np.arange(bins.stop, min(len(signal.power), int(axis + below) + 1)),
        )
    if not len(beyond):
        return whole, first
    index = np.arange(first, first + len(whole), dtype=float)
    skirt = np.interp(2 * axis - beyond, index, whole)
    if not longer.has_sidelobes and skirt.sum() > beta / 2 * whole.sum():
        return whole, first  # so much power may be another station's
    room = float(signal.power[beyond].sum() + signal.uncertainty[beyond].sum())
    extrapolated = np.interp(beyond, index, whole, left=0, right=0)
    if min(skirt.sum(), room) <= max(extrapolated.sum(), 0):
        return whole, first
    start = min(first, int(beyond[0]))
    completed = np.zeros(max(first + len(whole), beyond[-1] + 1) - start)
    completed[first - start :][: len(whole)] = whole
    completed[beyond - start] = skirt * min(1, room / skirt.sum())
    return completed, start


def without_shared_sidelobes(emission: Emission) -> slice:
    """Return the sure bins without the sidelobes that lie nearer to a neighbor, and may be its."""
    extent, bins = emission.extent, emission.attribution.sure_bins
    lower, upper = (
        side.next_lobe.top // 2
        if side.next_lobe and side.has_sidelobes and side.ending is Ending.VALLEY
        else side.distance
        for side in extent.sides
    )
    return slice(max(bins.start, extent.middle - lower), min(bins.stop, extent.middle + upper + 1))


def missed_sidelobes_share(emission: Emission, width_bins: float) -> float:
    """Return the share of power that a keyed carrier's sidelobes may have beyond both its ends.

    They are alike, so the side with less power there limits both.
    """
    signal, bins, axis = emission.signal, emission.attribution.possible_bins, emission.extent.axis
    near, far = max(axis - bins.start, bins.stop - 1 - axis), _SIDELOBE_END * width_bins / 2
    room = min(
        float((signal.power + signal.uncertainty)[max(0, round(start)) : max(0, round(stop))].sum())
        for start, stop in ((axis - far, axis - near), (axis + near + 1, axis + far + 1))
    )
    return min(2 * max(room, 0) / max(float(signal.power[bins].sum()), 1e-300), _MOST_SIDELOBES)


def slow_skirts_share(emission: Emission) -> float:
    """Return the share of power that slowly decaying skirts hide under the noise.

    The spectrum of unshaped keying falls off as a power of the offset, and continues below the
    floor.
    """
    signal, extent = emission.signal, emission.extent
    unseen = 0.0
    for direction, side in zip((-1, 1), extent.sides, strict=True):
        outward = signal.power[round(extent.axis) :: direction]
        reach = side.distance + direction * (extent.middle - round(extent.axis))
        ends = [round(reach * _STEP**step) for step in (-4, -3, -2, -1)]
        if side.ending is not Ending.FLOOR:
            continue
        inner, middle, outer = (float(outward[a:b].sum()) for a, b in pairwise(ends))
        if min(inner, middle, outer) <= 0 or inner > _SKIRT_SHARE * outward[:reach].sum():
            continue
        ratios = middle / inner, outer / middle
        variance = signal.variance[round(extent.axis) :: direction][ends[-2] : ends[-1]].sum()
        goes_on = outward[ends[-1] : reach].sum() > _STEEP * outer
        goes_on &= outer > _SKIRT_SIGMAS * math.sqrt(CORRELATED_BINS * variance)
        if goes_on and min(ratios) > _STEEP and max(ratios) < _SHALLOW:
            # The floor includes some of the skirt, which therefore looks steeper than an
            # inverse square.
            ratio = 1 / _STEP if ratios[0] > _NEARLY_SQUARE else math.sqrt(outer / inner)
            unseen += max(0, middle * ratio / (1 - ratio) - outward[ends[-2] : reach].sum())
    return unseen / max(float(signal.power[extent.bins].sum()), 1e-300)
