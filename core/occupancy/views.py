"""The spectrum around a tile, averaged over only the time for which that tile was on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

from .dc_carrier import dc_carrier
from .detector import Detector
from .floor import find_floor
from .grid import Grid
from .lines import Line, has_sidebands, steady_lines

_SMOOTH_AVERAGES = 60  # Cells are averaged until they scatter by about 13%.
_MOST_SMOOTHING = 4  # cells on each side
# A tile that is on this close to its threshold, and not quiet while off, holds a faint steady
# emission. Noise only carries it over the threshold now and then.
_MARGINAL, _LEAST_OFF_EXCESS = 1.7, 0.25
# An analyzer catches FM at one instant of its swing. A tile that is mostly on, and keeps this
# share of its power in between, has not gone off the air.
_SWUNG_AWAY = 0.05
_FEWEST_ROWS = 8  # for a line to count as steady
_LIFTED = 1.2  # A floor that was further off during a tile's bursts is corrected for.
_GOES_ON = 0.25  # of an emission's power while its tile is on


class Tile(NamedTuple):
    scale: int
    """The index in the detector's scales."""
    number: int


@dataclass(frozen=True)
class View:
    """A spectrum in cells of `cell_bins`, and the floor under it."""

    tile: Tile
    first_cell: int
    cell_bins: int
    power: Power
    floor: Power
    averages: float
    """The independent averages in each cell, of which `correlated_cells` count as one."""
    correlated_cells: float
    summed_s: float
    is_steady: bool

    @cached_property
    def _reach(self) -> int:
        cells = _SMOOTH_AVERAGES / self.averages * self.correlated_cells
        return min(round(cells / 2), _MOST_SMOOTHING) if self.averages < _SMOOTH_AVERAGES else 0

    @cached_property
    def levels(self) -> Power:
        """The smoothed spectrum as a multiple of the floor."""
        return smoothed(self.power / self.floor, self._reach)

    @cached_property
    def scatter(self) -> float:
        """The relative standard deviation of `levels`."""
        return 1 / math.sqrt(self.averages * max(1, (2 * self._reach + 1) / self.correlated_cells))

    @property
    def bins(self) -> slice:
        return self.bins_of(0, len(self.power))

    def bins_of(self, first: int, stop: int) -> slice:
        return slice(*((self.first_cell + cell) * self.cell_bins for cell in (first, stop)))

    def cells_of(self, bins: slice) -> slice:
        first, stop = bins.start // self.cell_bins, -(-bins.stop // self.cell_bins)
        count = len(self.power)
        return slice(*(min(max(cell - self.first_cell, 0), count) for cell in (first, stop)))

    def position(self, cell: float) -> float:
        """Return the position in bins of a position in these cells."""
        return (self.first_cell + cell + 0.5) * self.cell_bins - 0.5

    def cell(self, position: float) -> float:
        return (position + 0.5) / self.cell_bins - 0.5 - self.first_cell


class Views:
    """Reads the tiles of a detector that has finished an interval."""

    def __init__(self, detector: Detector, times_s: tuple[float, float], most_spur: float) -> None:
        """Steady lines up to the power `most_spur` are taken out of every view."""
        self.grid: Grid = detector.grid
        self._times_s = times_s
        self.scales, self._tiles = detector.scales, detector.tiles
        self.listened_s, self.sweeps = self._tiles.listened_s, self._tiles.sweeps
        self.average = self._tiles.total_at(0) / self.listened_s
        self.floor = find_floor(self.average, self.grid, self.sweeps)
        self._floors = [self.floor]
        for _ in range(self.scales[-1].level):
            finer = self._floors[-1]
            self._floors.append((finer[:-1:2] + finer[1::2]) / 2)
        self.lines: list[Line] = []
        if self.grid.is_iq and detector.rows >= _FEWEST_ROWS:
            self.lines = steady_lines(
                detector.lowest,
                detector.lowest_around,
                self.average,
                self.floor,
                self.grid,
                self.sweeps,
                most_spur,
            )
        self._views: dict[Tile, View] = {}
        self._row_tiles = detector.row_tiles
        self.dc_carrier = dc_carrier(detector, most_spur) if self.grid.is_iq else None
        self.strengths = [self._strengths(index) for index in range(len(self.scales))]
        """For each tile: its power while on, where 1 is just over the threshold."""
        self._is_steady = [self._steady_tiles(index) for index in range(len(self.scales))]
        self.on_s: list[Power] = [
            np.where(is_steady, self.listened_s, scale.tallies["on_s"])
            for scale, is_steady in zip(self.scales, self._is_steady, strict=True)
        ]
        for line in self.lines:
            self._ignore_tiles_of(line)

    def tile_at(self, scale: int, position: float) -> Tile:
        tiles = self.scales[scale]
        return Tile(scale, min(max(round(position), 0) >> tiles.level, tiles.count - 1))

    def bins_of(self, tile: Tile) -> slice:
        level = self.scales[tile.scale].level
        return slice(tile.number << level, (tile.number + 1) << level)

    def time_on_s(self, tile: Tile) -> float:
        return float(self.on_s[tile.scale][tile.number])

    def on_air_s(self, tile: Tile) -> float:
        """Return the time on, with the first and last sweep of each burst counted by its energy."""
        tally, on_s = self.scales[tile.scale].tallies[tile.number], self.time_on_s(tile)
        inner_s, inner = on_s - tally["edge_s"], tally["energy"] - tally["edge_energy"]
        is_steady = self._is_steady[tile.scale][tile.number]
        if is_steady or not self.grid.is_iq or tally["longest_run"] < 3 or inner <= 0:
            return on_s
        return float(min(on_s, inner_s * tally["energy"] / inner))

    def keep_on_if_swung_away(self, tile: Tile, bins: slice) -> None:
        """Count the tile as steady if the power in these bins goes on while the tile is off.

        An analyzer catches FM at one instant of its swing, which may lie outside the tile.
        """
        view = self.of(tile)
        off_s, cells = self.listened_s - view.summed_s, view.cells_of(bins)
        if view.is_steady or off_s <= 0:
            return
        on = float((view.power - view.floor)[cells].sum()) * view.cell_bins
        mean = float((self.average - self.floor)[view.bins_of(cells.start, cells.stop)].sum())
        if mean * self.listened_s - on * view.summed_s > _GOES_ON * on * off_s:
            self._is_steady[tile.scale][tile.number] = True
            self.on_s[tile.scale][tile.number] = self.listened_s
            del self._views[tile]

    def has_sidebands(self, hz: float) -> bool:
        """Whether the line at this frequency is the carrier of speech."""
        peak = round(self.grid.position(hz))
        return has_sidebands(self.average, self.floor, peak, self.grid, self.sweeps)

    def rows_on(self, tile: Tile) -> np.ndarray:
        """Return for each row of the waterfall whether the tile was on. Only IQ has any."""
        byte, bit = divmod(sum(each.count for each in self.scales[: tile.scale]) + tile.number, 8)
        return np.array([row[byte] >> bit & 1 for row in self._row_tiles], bool)

    def seen_s(self, tile: Tile) -> tuple[float, float]:
        if self._is_steady[tile.scale][tile.number]:
            return self._times_s
        tally = self.scales[tile.scale].tallies[tile.number]
        return float(tally["first_s"]), float(tally["last_s"])

    def of(self, tile: Tile) -> View:
        if tile not in self._views:
            self._views[tile] = self._view(tile)
        return self._views[tile]

    def whole(self, like: View) -> View:
        """Return the average of the whole span and time, in the cells of another view."""
        level = like.cell_bins.bit_length() - 1
        return replace(
            like,
            first_cell=0,
            power=self._tiles.total_at(level) / self.listened_s,
            floor=self._floors[level],
            averages=self.grid.averages_in(like.cell_bins, self.sweeps),
            summed_s=self.listened_s,
        )

    def _view(self, tile: Tile) -> View:
        scale, grid = self.scales[tile.scale], self.grid
        tally, floor = scale.tallies[tile.number], self._floors[scale.cell_level]
        origin = (tile.number << (scale.level - scale.cell_level)) - scale.reach
        cells = slice(max(origin, 0), min(origin + scale.sums.shape[1], len(floor)))
        is_steady, floor = bool(self._is_steady[tile.scale][tile.number]), floor[cells]
        if is_steady:
            total, sweeps = self._tiles.total_at(scale.cell_level)[cells], self.sweeps
        else:
            total = scale.sums[tile.number, cells.start - origin : cells.stop - origin]
            sweeps = int(tally["sweeps"])
            lift = tally["floor_energy"] / tally["on_s"] / self._floors[scale.level][tile.number]
            floor = floor * lift if lift > _LIFTED else floor
        cell_bins, summed_s = 1 << scale.cell_level, self.time_on_s(tile)
        power = np.maximum(total / summed_s, 1e-3 * floor)
        for line in self.lines:
            first = (line.bins.start >> scale.cell_level) - cells.start
            stop = ((line.bins.stop - 1) >> scale.cell_level) + 1 - cells.start
            if stop > 0 and first < len(power):
                beside = [power[at] for at in (first - 1, stop) if 0 <= at < len(power)]
                power[max(first, 0) : stop] = min(beside)
        if carrier := self.dc_carrier:
            power += carrier.in_cells(cells, cell_bins, self.listened_s / summed_s)
        return View(
            tile,
            cells.start,
            cell_bins,
            power,
            floor,
            grid.averages_in(cell_bins, sweeps),
            max(1, grid.correlated_bins / cell_bins),
            summed_s,
            is_steady,
        )

    def _ignore_tiles_of(self, line: Line) -> None:
        """A tile that the line helps to keep on says nothing of the time of anything else."""
        ratio = line.power * self.grid.rbw_hz / self.grid.bin_hz / self.floor[line.peak_bin]
        for scale, on_s in zip(self.scales, self.on_s, strict=True):
            if ratio > (scale.release - 1) / 4 * (1 << scale.level):
                on_s[line.bins.start >> scale.level : ((line.bins.stop - 1) >> scale.level) + 1] = 0

    def _strengths(self, index: int) -> Power:
        scale = self.scales[index]
        least = scale.tallies["floor_energy"].clip(min=1e-300) * (scale.threshold - 1)
        return np.asarray(scale.tallies["energy"] / least)

    def _steady_tiles(self, index: int) -> np.ndarray:
        scale = self.scales[index]
        tallies, floor = scale.tallies, self._floors[scale.level]
        off_s = self.listened_s - tallies["on_s"]
        off = self._tiles.total_at(scale.level) - tallies["energy"] - tallies["floor_energy"]
        averages = self.grid.averages_in(2**scale.level) * (self.sweeps - tallies["sweeps"])
        least = 1 + _LEAST_OFF_EXCESS + 3 / np.sqrt(averages.clip(min=1e-9))
        is_marginal = (self.strengths[index] < _MARGINAL) & (tallies["sweeps"] > 0)
        if not self.grid.is_iq:
            is_marginal |= (tallies["on_s"] > off_s) & (
                (off - floor * off_s) * tallies["on_s"] > _SWUNG_AWAY * tallies["energy"] * off_s
            )
        return np.asarray(is_marginal & (off > least * floor * off_s) & (averages > 0))
