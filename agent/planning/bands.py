"""Divides the watched bands among the tunings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.agent.config.band import BandTable
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_hertz
from bandwarden.core.occupancy.band import Band, Range
from bandwarden.drivers.base.receiver import Capabilities

from .centers import AlsoCovered

_Hertz = NDArray[np.float64]

MOST_TUNINGS = 2000
# Both are shares of the passband. Neighboring tunings both see this far past the frequency at
# which one takes over from the other, so that an emission there is whole in one of them.
_OVERLAP, _SLICE = 0.06, 0.02
_DC_CLEARANCE = 0.02
_USUAL_SPACING_HZ = 12_500.0


class WatchedRange(NamedTuple):
    """The part of a band that one tuning, or one span of an analyzer, reports on."""

    band: BandTable
    covered: Band
    """All of the band that the source covers."""
    start_hz: float
    stop_hz: float
    center_hz: float


def coverage_needs(bands: Sequence[BandTable], source: Capabilities) -> AlsoCovered:
    """Return the bounds on the centers that cover the bands, and what DC costs at a center."""
    half_hz, rows = source.usable_hz / 2, [np.empty((0, 2))]
    overlap_hz, slice_hz = _OVERLAP * source.usable_hz, _SLICE * source.usable_hz
    reached = [
        (start_hz, stop_hz, low_hz, high_hz)
        for band in bands
        for low_hz, high_hz in source.reach_hz
        if (start_hz := max(band.start, low_hz - half_hz + 1))
        < (stop_hz := min(band.stop, high_hz + half_hz - 1))
    ]
    check_extent(
        sum(stop - start for start, stop, *_ in reached), source.usable_hz - 2 * overlap_hz
    )
    for start_hz, stop_hz, low_hz, high_hz in reached:
        edges_hz = np.linspace(start_hz, stop_hz, math.ceil((stop_hz - start_hz) / slice_hz) + 1)
        lowest_hz = np.minimum(edges_hz[1:] + overlap_hz, stop_hz) - half_hz
        highest_hz = np.maximum(edges_hz[:-1] - overlap_hz, start_hz) + half_hz
        rows.append(np.column_stack([lowest_hz, highest_hz]).clip(low_hz, high_hz).round())
    clearance_hz = _DC_CLEARANCE * source.usable_hz
    return AlsoCovered(np.concatenate(rows), lambda at_hz: _dc_cost(at_hz, bands, clearance_hz))


def check_extent(total_hz: float, tuning_hz: float) -> None:
    """Raise `InputError` if bands of this total width need too many tunings of this width."""
    if total_hz > MOST_TUNINGS * tuning_hz:
        raise InputError(
            f"the bands span {format_hertz(total_hz)}, which takes more than {MOST_TUNINGS} "
            "tunings: check their units, or narrow them"
        )


def watched_ranges(
    bands: Sequence[BandTable], centers_hz: Sequence[float], usable_hz: float, beta_pct: float
) -> list[WatchedRange]:
    """Give each frequency of each band to the nearest center, if that covers it."""
    centers = np.unique(centers_hz)
    borders_hz = (centers[:-1] + centers[1:]) / 2
    lows_hz = np.maximum(centers - usable_hz / 2, [-np.inf, *borders_hz])
    highs_hz = np.minimum(centers + usable_hz / 2, [*borders_hz, np.inf])
    ranges = []
    for band in bands:
        own = np.flatnonzero((lows_hz < band.stop) & (highs_hz > band.start))
        starts_hz, stops_hz = lows_hz[own].clip(min=band.start), highs_hz[own].clip(max=band.stop)
        for row in np.column_stack([starts_hz, stops_hz, centers[own]]).tolist():
            covered = band_of(band, (starts_hz[0], stops_hz[-1]), beta_pct)
            ranges.append(WatchedRange(band, covered, *row))
    return ranges


def band_of(table: BandTable, covered: Range, beta_pct: float) -> Band:
    """Return the part of a configured band that lies within `covered`."""
    return Band(
        float(max(table.start, covered[0])),
        float(min(table.stop, covered[1])),
        table.channel_spacing and float(table.channel_spacing),
        table.first_channel and float(table.first_channel),
        beta_pct,
    )


def _dc_cost(centers_hz: _Hertz, bands: Sequence[BandTable], clearance_hz: float) -> _Hertz:
    """A DC spike hides least outside the bands, and otherwise halfway between two channels."""
    cost = np.zeros(len(centers_hz))
    for band in bands:
        is_inside = (band.start - clearance_hz < centers_hz) & (
            centers_hz < band.stop + clearance_hz
        )
        channels = (centers_hz - (band.first_channel or 0)) / (
            band.channel_spacing or _USUAL_SPACING_HZ
        )
        cost += is_inside * (1 + np.round(10 * abs(channels % 1 - 0.5)))
    return cost
