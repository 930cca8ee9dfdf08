"""Feeds sweeps to the tiles, keeps their floor up to date, and records the waterfalls."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.trace import Power

from ._tiles import Scale, Tiles
from .floor import find_floor
from .grid import Grid, cell_means, noise_quantile
from .lines import mean_around
from .waterfall import WaterfallRecorder

THRESHOLD = 10**0.5  # 5 dB over the floor (ITU-R SM.1880 asks for 3 to 5 dB)
_RELEASE = 2.0  # 3 dB, down to which a tile stays on
# Where a sweep has few averages, both are raised until noise is as rare as this.
_THRESHOLD_SIGMAS, _RELEASE_SIGMAS, _QUARTILE_SIGMAS = 5.3, 2.5, -0.67
CELLS_LEVEL = 4  # A tile of at least 2^4 bins has 2^4 cells.
_REACH_TILES, _LEAST_REACH_CELLS = 5, 10
_DC_REACH_RBW = 1.75  # the window's main lobe
FIRST_SWEEPS = 8  # The first floor comes from this many.
_FLOOR_SWEEPS = 128  # Later ones come from up to this many.
_PROBES, _FEWEST_PROBES, _QUIET = 32, 8, 1.5


class Detector:
    """Owns the tiles of one grid. `row_s` is the time that a row of the waterfalls averages."""

    def __init__(self, grid: Grid, recorders: Sequence[WaterfallRecorder], row_s: float) -> None:
        self.grid, self._recorders, self._row_s = grid, recorders, row_s
        widest = max(grid.bins.bit_length() - 3, 0)
        levels = [level for level in (0, 2) if level <= widest and (level or not grid.is_iq)]
        self.scales = [_scale(grid, level) for level in (*levels, *range(CELLS_LEVEL, widest + 1))]
        self.blanks = _dc_ranges(grid)
        self.tiles = Tiles(grid.bins, self.scales, self.blanks, self._hold, self._on_due)
        self._held: list[tuple[NDArray[np.float32], float, float]] = []
        self.is_ready = False
        """Whether there is a floor. The sweeps before that are held, and then compared."""
        self._floor_sweeps = FIRST_SWEEPS
        self.clear()

    def finish(self) -> None:
        """Bring the tiles and the waterfalls up to date with all sweeps."""
        if self._held:
            self._start()
        self.tiles.end_bursts()
        if self.tiles.listened_s > self._row_from[1]:
            self._add_row(self._row_end_s + self.tiles.listened_s - self._row_from[1])

    def clear(self) -> None:
        self.tiles.clear()
        self.tiles.due_s, self._row_end_s = self._row_s, 0.0
        zeros = np.zeros(self.grid.bins)
        self.lowest, self.rows = np.full(self.grid.bins, np.inf), 0
        """The min hold of the whole rows of the waterfall, and their number."""
        self.lowest_around = np.full(self.grid.bins, np.inf)
        """The min hold of the mean power around each bin."""
        self.row_tiles: list[NDArray[np.uint8]] = []
        """For each row of IQ, a bit for each tile of all scales: whether it was on."""
        self._tile_sweeps = np.zeros(sum(scale.count for scale in self.scales))
        self._row_from, self._floor_from = (zeros, 0.0), (zeros, 0.0, 0)

    def _hold(self, power: NDArray[np.float32], time_s: float, duration_s: float) -> None:
        self._held.append((np.array(power), time_s, duration_s))
        if len(self._held) == FIRST_SWEEPS:
            self._start()

    def _start(self) -> None:
        held, self._held, self.is_ready = self._held, [], True
        self._set_floor(np.mean([each[0] for each in held], axis=0, dtype=float), len(held))
        for each in held:
            self.tiles.add(*each)

    def _on_due(self, time_s: float) -> None:
        tiles = self.tiles
        row = self._add_row(time_s)
        np.minimum(self.lowest, row, out=self.lowest)
        if self.grid.is_iq:
            np.minimum(self.lowest_around, mean_around(row, self.grid), out=self.lowest_around)
        self.rows += 1
        tiles.due_s = tiles.listened_s + self._row_s
        total, listened_s, sweeps = self._floor_from
        if tiles.sweeps - sweeps >= 2 * self._floor_sweeps:
            now = self._row_from[0]
            self._set_floor((now - total) / (tiles.listened_s - listened_s), tiles.sweeps - sweeps)
            self._floor_from = now, tiles.listened_s, tiles.sweeps
            self._floor_sweeps = min(2 * self._floor_sweeps, _FLOOR_SWEEPS)

    def _add_row(self, end_s: float) -> Power:
        total, listened_s = self.tiles.total_at(0).copy(), self.tiles.listened_s
        duration_s = listened_s - self._row_from[1]
        power = total - self._row_from[0]
        power *= 1 / duration_s
        for recorder in self._recorders:
            recorder.add(power, end_s - duration_s)
        if self.grid.is_iq:
            sweeps = np.concatenate([scale.tallies["sweeps"] for scale in self.scales])
            self.row_tiles.append(np.packbits(sweeps > self._tile_sweeps, bitorder="little"))
            self._tile_sweeps = sweeps
        self._row_from, self._row_end_s = (total, listened_s), end_s
        return power

    def _set_floor(self, average: Power, sweeps: int) -> None:
        floor = find_floor(average, self.grid, sweeps)
        level = min(CELLS_LEVEL, self.scales[-1].level, (self.grid.bins >> 7).bit_length())
        quiet = np.flatnonzero(cell_means(average / floor, level) < _QUIET)
        count = min(len(quiet), _PROBES) if len(quiet) >= _FEWEST_PROBES else 0
        probes = quiet[np.linspace(0, len(quiet) - 1, count).astype(int)]
        quartile = noise_quantile(self.grid.averages_in(2**level), _QUARTILE_SIGMAS)
        self.tiles.set_floor(floor.astype(np.float32), probes, level, quartile)


def _scale(grid: Grid, level: int) -> Scale:
    cell_level, averages = max(0, level - CELLS_LEVEL), grid.averages_in(2**level)
    return Scale(
        grid.bins,
        level,
        cell_level,
        max(_REACH_TILES << (level - cell_level), _LEAST_REACH_CELLS),
        max(THRESHOLD, noise_quantile(averages, _THRESHOLD_SIGMAS)),
        max(_RELEASE, noise_quantile(averages, _RELEASE_SIGMAS)),
    )


def _dc_ranges(grid: Grid) -> list[tuple[int, int]]:
    reach = int(_DC_REACH_RBW * grid.rbw_hz / grid.bin_hz)
    middles = (round(grid.position(hz)) for hz in grid.dc_hz)
    return [(at - reach, at + reach + 1) for at in middles if reach < at < grid.bins - reach - 1]
