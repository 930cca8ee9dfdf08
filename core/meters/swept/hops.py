"""Corrects the sweeps that an SDR puts together from hops, and recognizes what each hop adds.

All hops share the shape of the receiver's passband, whereas emissions lie anywhere in them.
"""

from collections.abc import Sequence

import numpy as np

from bandwarden.core.occupancy.emitter import Product
from bandwarden.core.occupancy.sighting import Sighting
from bandwarden.core.occupancy.views import Views
from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power, sliding_min

from .instrument import Setup, Tuning

_FEWEST_POINTS = 8
_QUIET_SHARE = 0.3  # of a hop's points, and of the hops at one point
_SMOOTHING_SHARE, _DOME_SHARE = 1 / 64, 1 / 8  # of a hop, on each side of a point
# A shape that falls this far before the last fifth of the hop is an emission that is in all hops.
_MOST_INNER_DROOP_DB, _SLOPE_SHARE = 6.0, 0.2
_MOST_GAIN_STEP_DB = 5.0  # A hop that is further over the others may be filled by an emission.
_ALIAS_SHARE = 0.15  # of a hop; only so near its ends does the filter let aliases through
_LEAST_REJECTION: dict[Product, float] = {"image": 10**2.5, "alias": 10**0.3}
_SHAPE_MISMATCH, _TIME_MISMATCH = 0.25, 0.1


def hop_response(average: Power, setup: Setup, hops: Sequence[Tuning]) -> Power:
    """Return the receiver's gain at each point, relative to the middle of a usual hop.

    It is 1 for a single hop, in which the passband cannot be told from a wide emission.
    """
    lows = [(hop.low_hz - setup.first_hz) / setup.step_hz for hop in hops]
    firsts = np.ceil(np.array(lows) - 0.5).astype(int).clip(0, setup.points - 1)
    if len(hops) < 2 or (points := int(np.median(np.diff(firsts)))) < _FEWEST_POINTS:
        return np.ones(setup.points)
    rows_db = 10 * np.log10(average.take(firsts[:, None] + np.arange(points), mode="clip"))
    shape_db = _passband_db(rows_db, all(hop.is_centered for hop in hops))
    gains_db = np.quantile(rows_db - shape_db, _QUIET_SHARE, axis=1)
    gains_db -= np.median(gains_db)
    gains_db[abs(gains_db) > _MOST_GAIN_STEP_DB] = 0
    hop = (firsts.searchsorted(np.arange(setup.points), "right") - 1).clip(min=0)
    within = (np.arange(setup.points) - firsts[hop]).clip(0, points - 1)
    return np.asarray(10 ** ((shape_db[within] + gains_db[hop]) / 10))


def _passband_db(rows_db: Power, is_symmetric: bool) -> Power:
    points = rows_db.shape[1]
    shape_db = np.zeros(points)
    for _ in range(2):  # A hop's own level is found better once the shape is roughly known.
        levels_db = np.quantile(rows_db - shape_db, _QUIET_SHARE, axis=1, keepdims=True)
        shapes_db = rows_db - levels_db
        if is_symmetric:  # about the middle point, so the first point has no counterpart
            shapes_db = np.vstack([shapes_db, np.hstack([shapes_db[:, :1], shapes_db[:, :0:-1]])])
        shape_db = smoothed(
            np.quantile(shapes_db, _QUIET_SHARE, axis=0, method="lower"),
            int(_SMOOTHING_SHARE * points),
        )
        # This removes the DC spike, and keeps slopes.
        reach = max(2, int(_DOME_SHARE * points))
        shape_db = sliding_max(sliding_min(shape_db, reach), reach)
        shape_db -= np.median(shape_db[points // 4 : -points // 4])
    ends = int(_SLOPE_SHARE * points)
    is_passband = shape_db[ends : points - ends].min() > -_MOST_INNER_DROOP_DB
    return shape_db if is_passband else np.zeros(points)


def hop_product(
    sighting: Sighting, views: Views, hops: Sequence[Tuning], response: Power
) -> Product | None:
    """Return whether the emitter is a weaker copy of what lies opposite it, or one hop away."""
    grid, center_hz = views.grid, sighting.emitter.frequency_hz
    hop = next((hop for hop in hops if hop.low_hz <= center_hz < hop.high_hz), None)
    if not (hop and hop.is_centered):
        return None
    # The margin keeps a slice of a wider emission from passing for the original.
    first, stop, offset_hz = sighting.bins.start, sighting.bins.stop, center_hz - hop.middle_hz
    margin = (stop - first) // 3 + 1
    own = np.arange(max(first - margin, 0), min(stop + margin, grid.bins))
    sources: dict[Product, np.ndarray] = {"image": round(2 * grid.position(hop.middle_hz)) - own}
    if abs(offset_hz) > (0.5 - _ALIAS_SHARE) * (hop_hz := hop.high_hz - hop.low_hz):
        sources["alias"] = own - round(np.sign(offset_hz) * hop_hz / grid.bin_hz)
    for product, source in sources.items():
        if source.min() < 0 or source.max() >= grid.bins:
            continue
        copy, original = (
            (views.average[bins] - views.floor[bins]) * response[bins] for bins in (own, source)
        )
        if not 0 < _LEAST_REJECTION[product] * copy.sum() < original.sum():
            continue
        mismatch = abs(copy / copy.sum() - original / original.sum()).sum()
        source_s = views.time_on_s(views.tile_at(0, source[original.argmax()]))
        is_simultaneous = abs(sighting.emitter.on_air_s - source_s) < _TIME_MISMATCH * source_s
        if mismatch < _SHAPE_MISMATCH and is_simultaneous:
            return product
    return None
