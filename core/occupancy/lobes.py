"""Finds the lobes of the spectrum, each in the time for which it was on the air."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ._lobes import lobe_around
from .detector import THRESHOLD
from .emitter import MOST_EMITTERS, STEADY_PCT
from .views import Tile, View, Views

_MOST_SEEDS = 8 * MOST_EMITTERS  # bounds the time that one interval may take
_VALLEY_DEPTH = 2.5  # 4 dB under both sides, plus what noise explains
_LEAST_LEVEL = 1.15  # times the floor, plus what noise explains
_SIGMAS = 2.5
_SHELF_DEPTH, _HIGHEST_SHELF = 8.0, 6.0  # under the top, and over the floor
_SKIRT_SHARE = 0.2  # of the width above the shelf
# A tile counts if it was on in this many sweeps, or this far over its threshold. An analyzer's
# sweeps are further apart, so fewer of them catch a rare emitter.
_LEAST_EVIDENCE = {True: (3, 2.5), False: (2, 1.4)}


@dataclass(frozen=True)
class Lobe:
    """A part of the spectrum between valleys or the floor. Positions are in bins."""

    view: View
    bins: slice
    top: float
    middle: float
    """The center of its power."""
    width: float
    """The width of a rectangle with its power and its spread."""
    power: float
    """The sum over its bins of the power over the floor, while on the air."""
    is_intermittent: bool
    peak: float
    """The level at the top, as a multiple of the floor."""


def find_lobes(views: Views) -> list[Lobe]:
    """Start from the strongest tile that no lobe explains yet, until there is none."""
    lobes, is_taken = [], np.zeros(views.grid.bins, bool)
    explained = bytearray(views.grid.bins)  # which is searched faster than an array
    is_explained = np.frombuffer(explained, bool)
    for tile in _seeds(views, explained):
        bins = views.bins_of(tile)
        view, (first, top, stop) = _whole_lobe(views, tile)
        is_explained[bins] = True
        if view.levels[top] < THRESHOLD:
            continue
        if not views.grid.is_iq:
            first, stop = _without_shelves(view, first, top, stop)
        lobe_bins, top_bins = view.bins_of(first, stop), view.bins_of(top, top + 1)
        if not is_taken[top_bins].any():  # Otherwise the tile lies on a skirt.
            lobe = _described(views, view, _free_cells(view, is_taken, first, top, stop), top)
            lobes.append(lobe)
            is_taken[_body(view, first, top, stop)] = True
        # A far weaker emitter may use the skirts at other times, and must then be looked for.
        is_explained[_body(view, first, top, stop)] = True
        if bins.start < lobe_bins.start or bins.stop > lobe_bins.stop or not is_taken[bins].all():
            _explain_skirts(views, view, lobe_bins, is_explained)
    return lobes


def _seeds(views: Views, is_explained: bytearray) -> Iterator[Tile]:
    """Yield the tiles that were on and are not explained by then, the strongest first."""
    sweeps, strength = _LEAST_EVIDENCE[views.grid.is_iq]
    rows = []
    for index, (scale, strengths) in enumerate(zip(views.scales, views.strengths, strict=True)):
        counts = (scale.tallies["sweeps"] >= sweeps) | (strengths >= strength)
        numbers = np.flatnonzero(counts & (views.on_s[index] > 0))
        rows.append([strengths[numbers], numbers * 0 + index, numbers, numbers * 0 + scale.level])
    table = np.concatenate(rows, axis=1)
    seeds, count = table[1:, np.argsort(-table[0], kind="stable")].astype(int), 0
    for scale, number, level in seeds.T.tolist():
        if count < _MOST_SEEDS and is_explained.find(1, number << level, (number + 1) << level) < 0:
            count += 1
            yield Tile(scale, number)


def _whole_lobe(views: Views, tile: Tile) -> tuple[View, tuple[int, int, int]]:
    """Return the lobe with the tile's peak, from the first view that is wide enough for it."""
    view, within = views.of(tile), views.bins_of(tile)
    while True:
        cells, margin = view.cells_of(within), _SIGMAS * view.scatter
        start = cells.start + int(view.levels[cells].argmax())
        depth = _VALLEY_DEPTH * (1 + 2 * margin)
        first, top, stop = lobe_around(view.levels, start, _LEAST_LEVEL + margin, depth, THRESHOLD)
        seen = view.bins
        is_open = (first == 0 and seen.start > 0) or (
            stop == len(view.power) and seen.stop + view.cell_bins <= views.grid.bins
        )
        if not is_open or view.tile.scale + 1 == len(views.scales):
            return view, (first, top, stop)
        tiles = (views.tile_at(view.tile.scale + 1, view.position(at)) for at in (top, first, stop))
        if not (wider := next((each for each in tiles if _sees(views, each, view, top)), None)):
            return view, (first, top, stop)
        view, within = views.of(wider), view.bins_of(top, top + 1)


def _without_shelves(view: View, first: int, top: int, stop: int) -> tuple[int, int]:
    """Cut off what runs on faintly beside the lobe, as a band full of man-made noise does."""
    least = max(THRESHOLD, min(view.levels[top] / _SHELF_DEPTH, _HIGHEST_SHELF))
    start, _, end = lobe_around(view.levels, top, least, math.inf, 0)
    margin = round(_SKIRT_SHARE * (end - start)) + 1
    return max(first, start - margin), min(stop, end + margin)


def _sees(views: Views, tile: Tile, view: View, cell: int) -> bool:
    """Whether the tile was on, and its own view holds this cell of another."""
    if not views.time_on_s(tile):
        return False
    seen, bins = views.of(tile).bins, view.bins_of(cell, cell + 1)
    return bool(seen.start <= bins.start and bins.stop <= seen.stop)


def _body(view: View, first: int, top: int, stop: int) -> slice:
    """Return the bins of the lobe that are within 20 dB of its top."""
    strong = first + np.flatnonzero(view.levels[first:stop] > view.levels[top] / 100)
    return view.bins_of(int(strong[0]), int(strong[-1]) + 1)


def _free_cells(view: View, is_taken: np.ndarray, first: int, top: int, stop: int) -> slice:
    taken = is_taken[view.bins_of(first, stop)]
    if not taken.any():
        return slice(first, stop)
    cells = first + np.flatnonzero(taken) // view.cell_bins
    below, above = cells[cells < top], cells[cells > top]
    return slice(int(below.max(initial=first - 1)) + 1, int(above.min(initial=stop)))


def _explain_skirts(views: Views, view: View, bins: slice, is_explained: np.ndarray) -> None:
    """Mark the skirts, except where the finest tiles were far stronger at other times."""
    scale = views.scales[0]
    tiles = slice(-(-bins.start >> scale.level), bins.stop >> scale.level)
    middles = (np.arange(tiles.start, tiles.stop) << scale.level) + (1 << scale.level) // 2
    own = view.levels[middles // view.cell_bins - view.first_cell]
    while_on = 1 + views.strengths[0][tiles] * (scale.threshold - 1)
    is_skirt = while_on < 2 * (own + scale.threshold)
    is_explained[middles[is_skirt]] = True


def _described(views: Views, view: View, cells: slice, top: int) -> Lobe:
    signal = np.maximum(view.power[cells] - view.floor[cells], 1e-6 * view.floor[cells])
    total, offsets = float(signal.sum()), np.arange(cells.start, cells.stop)
    middle = float(signal @ offsets) / total
    width = (12 * float(signal @ (offsets - middle) ** 2) / total + 1) ** 0.5 * view.cell_bins
    bins = view.bins_of(cells.start, cells.stop)
    positions = view.position(top), view.position(middle)
    is_intermittent = view.summed_s < STEADY_PCT / 100 * views.listened_s
    power, peak = total * view.cell_bins, float(view.levels[top])
    return Lobe(view, bins, *positions, width, power, is_intermittent, peak)
