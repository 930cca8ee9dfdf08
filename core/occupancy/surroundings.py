"""Finds the view that shows an emission's skirts, and the floor beyond them."""

import math

import numpy as np

from bandwarden.core.spectrum.trace import Power

from .emitter_spectrum import EmitterSpectrum
from .views import View, Views

_ROOM, _LEAST_ROOM_HZ = 1.0, 10e3  # on each side: of the lobes' width, and for speech's sidebands
_FEWEST_CELLS = 24  # across the bandwidth; wider cells blur the edges outward
_SAME_ENERGY = 0.9  # A tile that missed more of the emission was on only in its loud moments.
_STRAIGHT_SHARE = 1 / 8  # of the span, over which a passband hardly bends
_MOST_TIME = 2.0  # A tile that was on for longer shows a neighbor, and more noise.


def spectrum_around(
    views: Views, view: View, bins: slice, width_hz: float, beta_pct: float
) -> EmitterSpectrum | None:
    """Return the spectrum of the emission that `view` shows in these bins, with room beside it."""
    grid = views.grid
    room = round(max(_ROOM * (bins.stop - bins.start), _LEAST_ROOM_HZ / grid.bin_hz))
    wanted = slice(max(bins.start - room, 0), min(bins.stop + room, grid.bins))
    view = _widened(views, view, bins, wanted, width_hz / grid.bin_hz)
    cells, own, cell_hz = view.cells_of(wanted), view.cells_of(bins), view.cell_bins * grid.bin_hz
    signal = view.power - view.floor
    if wanted.stop - wanted.start < _STRAIGHT_SHARE * grid.bins:
        signal[cells] = view.power[cells] - _straightened(view.floor[cells])
    if (power := float(signal[own].sum()) * cell_hz) <= 0:
        return None
    floor = float(view.floor[own].mean()) / power
    start_hz, lower_hz, upper_hz = (
        grid.hz(view.position(cell - 0.5)) for cell in (cells.start, own.start, own.stop)
    )
    return EmitterSpectrum(
        start_hz,
        cell_hz,
        (signal[cells] / power).astype(np.float32),
        floor,
        floor / math.sqrt(view.averages),
        (lower_hz, upper_hz),
        grid.rbw_hz,
        beta_pct,
    )


def _straightened(floor: Power) -> Power:
    """Return the straight line through a floor, whose steps are as high as faint sidebands."""
    offsets = np.arange(len(floor)) - (len(floor) - 1) / 2
    return np.asarray(floor.mean() + offsets * (floor @ offsets) / max(offsets @ offsets, 1))


def _widened(views: Views, first: View, bins: slice, wanted: slice, width_bins: float) -> View:
    """Return the first view of about the same time that holds `wanted`, or else the widest."""
    view, middle = first, views.bins_of(first.tile).start
    for scale in range(first.tile.scale + 1, len(views.scales)):
        if view.bins.start <= wanted.start and wanted.stop <= view.bins.stop + view.cell_bins:
            break
        cell_bins = 1 << views.scales[scale].cell_level
        if cell_bins > max(first.cell_bins, width_bins / _FEWEST_CELLS):
            break
        tile = views.tile_at(scale, middle)
        if not 0 < views.time_on_s(tile) < _MOST_TIME * first.summed_s:
            break
        if _energy(views.of(tile), bins) < _SAME_ENERGY * _energy(first, bins):
            break
        view = views.of(tile)
    return view


def _energy(view: View, bins: slice) -> float:
    cells = view.cells_of(bins)
    return float((view.power[cells] - view.floor[cells]).sum()) * view.cell_bins * view.summed_s
