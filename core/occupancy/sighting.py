"""Measures one emission of one interval: its edges, its power and its time on the air."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum.trace import Power

from .detector import THRESHOLD
from .emitter import Emitter
from .estimator import estimated_edges
from .grid import Grid
from .grouping import Group
from .lobes import Lobe
from .surroundings import spectrum_around
from .views import Tile, View, Views

_LINE_RBW = 3.0  # The window gives a bare carrier a 99% bandwidth of two RBW.
_CUT_OFF = 0.01  # of the peak; an emission that is stronger at an end of the sweep goes on
_CLEAR = 100.0  # times the floor; fainter emissions need the averaging of wide cells
_ROOM, _TIME_MISMATCH = 0.5, 0.1  # of the width on each side, and of the time on the air
_ROLL_OFF = 0.02  # A receiver's filter ends an emission within this share of each end.


@dataclass(frozen=True)
class Sighting:
    """An emitter, with the spectrum that it was measured from."""

    emitter: Emitter
    view: View
    bins: slice
    gate: Tile
    """The tile that was on whenever the emitter was."""
    occupied_hz: Power
    """The middles of the cells that exceed the threshold while it is on the air."""
    is_line: bool

    def estimated(self, views: Views, beta_pct: float) -> Self:
        """Return the sighting with the edges that the licenses' estimator gives."""
        grid, view, emitter = views.grid, self.view, self.emitter
        if emitter.is_truncated:
            return self
        width_hz = emitter.bandwidth_hz
        if grid.is_iq and (spectrum := spectrum_around(views, view, self.bins, width_hz, beta_pct)):
            return replace(self, emitter=emitter.measured_from(spectrum))
        if self.is_line:
            return self
        lower, upper = (view.cell(grid.position(hz)) for hz in emitter.edges_hz)
        edges = estimated_edges(view.power, view.averages, (lower, upper), beta_pct)
        lower_hz, upper_hz = (grid.hz(view.position(edge)) for edge in edges)
        return replace(self, emitter=replace(emitter, lower_hz=lower_hz, upper_hz=upper_hz))


def sighting_of(group: Group, views: Views, beta_pct: float) -> Sighting | None:
    grid, bins, gate = views.grid, group.bins, _gate(group, views)
    if not grid.is_iq:
        views.keep_on_if_swung_away(gate, bins)
    view = _covering(views, gate, group)
    cells = view.cells_of(bins)
    signal = view.power[cells] - view.floor[cells]
    if not (edges := beta_edges(signal, beta_pct / 100)) or edges[1] <= edges[0]:
        return None
    lower, upper = (view.position(cells.start + edge) for edge in edges)
    if group.peak > _CLEAR and (finer := _finer(views, view, gate, (lower, upper))):
        view, cells = finer, finer.cells_of(bins)
        signal = view.power[cells] - view.floor[cells]
        if edges := beta_edges(signal, beta_pct / 100):
            lower, upper = (view.position(cells.start + edge) for edge in edges)
    lower_hz, upper_hz = grid.hz(lower), grid.hz(upper)
    on_air_s = views.on_air_s(gate)
    # The view's time may include pauses, which lower its levels but not its energy.
    lift = max(view.summed_s / on_air_s, 1)
    levels = 1 + (view.levels[cells] - 1) * lift
    # The wide cells that hold all fragments smooth their peaks away.
    if (peak := max(levels.max(), group.is_pulsed * group.peak)) < THRESHOLD:
        return None
    emitter = Emitter(
        lower_hz,
        upper_hz,
        float(signal.sum()) * lift * view.cell_bins * grid.bin_hz / grid.rbw_hz,
        10 * math.log10(peak),
        on_air_s,
        views.listened_s,
        *views.seen_s(gate),
        is_truncated=_is_truncated(grid, view, cells, (lower_hz, upper_hz)),
    )
    occupied = view.position(cells.start) + view.cell_bins * np.flatnonzero(levels > THRESHOLD)
    is_line = upper_hz - lower_hz < _LINE_RBW * grid.rbw_hz
    return Sighting(emitter, view, bins, gate, grid.first_hz + grid.bin_hz * occupied, is_line)


def _gate(group: Group, views: Views) -> Tile:
    """Return the tile that was on longest, of those within the main lobe."""
    main = group.main
    tiles = [views.tile_at(0, main.top)]
    for index, scale in enumerate(views.scales):
        is_narrower = 1 << scale.level <= main.width
        if is_narrower and not _juts_out(views.tile_at(index, main.middle), group, views):
            tiles.append(_beside_spurs(views, index, main))
    if not any(map(views.time_on_s, tiles)):
        return main.view.tile
    return max(reversed(tiles), key=views.time_on_s)


def _beside_spurs(views: Views, scale: int, lobe: Lobe) -> Tile:
    """Return the tile in the lobe's middle, or one beside it, as one with a spur is out of use."""
    if views.time_on_s(middle := views.tile_at(scale, lobe.middle)):
        return middle
    beside = (views.tile_at(scale, lobe.middle + way * lobe.width / 3) for way in (1, -1))
    return max(beside, key=views.time_on_s)


def _juts_out(tile: Tile, group: Group, views: Views) -> bool:
    """Whether the tile reaches so far from the main lobe that a neighbor may turn it on."""
    main, bins = group.main, views.bins_of(tile)
    reach = max(main.middle - bins.start, bins.stop - 1 - main.middle)
    return views.grid.is_iq and tile.scale > 0 and reach > main.width / 2


def _covering(views: Views, gate: Tile, group: Group) -> View:
    """Return the gate's view, or that of a wider tile if the emission does not fit it."""
    view, bins, main = views.of(gate), group.bins, group.main
    for scale in range(gate.scale + 1, len(views.scales)):
        if _holds(view, bins):
            break
        if views.time_on_s(wider := _beside_spurs(views, scale, main)):
            view = views.of(wider)
        elif main.view.tile.scale == scale:
            view = main.view
    return view if _holds(view, bins) or not group.is_pulsed else views.whole(view)


def _finer(views: Views, view: View, gate: Tile, edges: tuple[float, float]) -> View | None:
    """Return the finest view of the same time that has room beside these edges, if it is finer.

    Wide cells blur steep edges outward.
    """
    margin = _ROOM * (edges[1] - edges[0])
    bins = slice(max(int(edges[0] - margin), 0), min(int(edges[1] + margin), views.grid.bins))
    for index, scale in enumerate(views.scales):
        if 1 << scale.cell_level >= view.cell_bins:
            break
        tile = views.tile_at(index, sum(edges) / 2)
        is_same_time = abs(views.time_on_s(tile) / views.time_on_s(gate) - 1) < _TIME_MISMATCH
        if is_same_time and _holds(views.of(tile), bins):
            return views.of(tile)
    return None


def _holds(view: View, bins: slice) -> bool:
    return bool(view.bins.start <= bins.start and bins.stop <= view.bins.stop + view.cell_bins)


def _is_truncated(grid: Grid, view: View, cells: slice, edges_hz: tuple[float, float]) -> bool:
    lower, upper = (grid.position(hz) / grid.bins for hz in edges_hz)
    if grid.is_iq and (lower < _ROLL_OFF or upper > 1 - _ROLL_OFF):
        return True
    bins, levels = view.bins_of(cells.start, cells.stop), view.levels[cells]
    ends = levels[0] * (bins.start == 0), levels[-1] * (bins.stop + view.cell_bins > grid.bins)
    return bool(max(ends) > max(THRESHOLD, _CUT_OFF * levels.max()))
