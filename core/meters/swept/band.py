"""Watches a band in the sweeps of an analyzer or a log."""

from collections.abc import Sequence

import numpy as np

from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.grid import Grid
from bandwarden.core.occupancy.products import is_spur
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.sighting import Sighting
from bandwarden.core.occupancy.watcher import Watcher, as_product
from bandwarden.core.spectrum.trace import Power

from .grid import Levels
from .hops import hop_product, hop_response
from .instrument import Setup, Tuning
from .middles import Middles
from .scatter import estimate_averaging

_FIRST_SWEEPS, _MOST_HELD_VALUES = 16, 2**20  # The scatter of the noise is taken from these.
_LEVEL_RANGE_DB = 150  # Single precision holds the square of such a power.
_JOINED_POINTS, _FEWEST_POINTS = 4, 64


class SweptBandMeter:
    """Takes one sweep at a time, in bounded memory, and returns a scan on request."""

    def __init__(self, setup: Setup, band: Band, hops: Sequence[Tuning] = ()) -> None:
        """`hops` are the tunings of an SDR that made the sweeps."""
        self._setup, self._band, self._hops = setup, band, hops
        self._watcher: Watcher | None = None
        self._middles: Middles | None = None
        self._response: Power = np.ones(setup.points)
        self._total, self._summed = np.zeros(setup.points), 0  # since the response was found
        self._held: list[tuple[Power, float, float]] = []
        self._times_s: tuple[float, float] | None = None

    def add(self, levels: Levels, time_s: float, duration_s: float) -> None:
        """Add one sweep in dB, which began at `time_s` and stands for `duration_s` (over 0).

        Points that are not finite are filled in from their neighbors.
        """
        is_valid = np.isfinite(levels)
        if not is_valid.any() or duration_s <= 0:
            return
        if not is_valid.all():
            levels = np.interp(np.arange(len(levels)), np.flatnonzero(is_valid), levels[is_valid])
        power = 10 ** (np.clip(levels, -_LEVEL_RANGE_DB, _LEVEL_RANGE_DB, dtype=float) / 10)
        first_s, last_s = self._times_s or (time_s, time_s)
        self._times_s = min(first_s, time_s), max(last_s, time_s + duration_s)
        self._held.append((power, time_s, duration_s))
        count = len(self._held)
        if self._watcher or count == _FIRST_SWEEPS or count * len(power) > _MOST_HELD_VALUES:
            self._pass_on()

    def take(self) -> BandScan:
        """Return the scan of the sweeps since the last call."""
        watcher = self._pass_on()
        times_s, self._times_s = self._times_s or (0.0, 0.0), None
        views = watcher.finish(times_s)

        def judged(sighting: Sighting, band: Band) -> Sighting:
            assert views
            if product := hop_product(sighting, views, self._hops, self._response):
                return as_product(sighting, product)
            if is_spur(sighting, views, 0):
                return as_product(sighting, "spur")
            return sighting.estimated(views, band.beta_pct)

        def judge(sightings: list[Sighting], band: Band) -> list[Sighting]:
            return [judged(each, band) for each in sightings]

        groups = watcher.groups(views) if views else []
        scan = watcher.take(views, groups, judge, times_s)[self._band]
        if self._middles:
            scan = scan.including(e for e in self._middles.take() if watcher.hears(self._band, e))
        if self._summed >= _FIRST_SWEEPS:  # An automatic gain changes the hops' levels in time.
            self._find_response()
        return scan

    def _find_response(self) -> None:
        self._response = hop_response(self._total / self._summed, self._setup, self._hops)
        self._total[:], self._summed = 0, 0

    def _pass_on(self) -> Watcher:
        held, self._held = self._held, []
        for power, _, _ in held:
            self._total, self._summed = self._total + power, self._summed + 1
        if held and not self._watcher:
            self._find_response()
        held = [(power / self._response, time_s, span_s) for power, time_s, span_s in held]
        watcher = self._watcher or Watcher(self._grid([e[0] for e in held]), [self._band], None, 0)
        self._watcher = watcher if held else self._watcher
        for power, time_s, duration_s in held:
            self._middles = self._middles or Middles(watcher.grid, watcher.detector.blanks)
            self._middles.add(power, time_s, duration_s)
            watcher.detector.tiles.add(power.astype(np.float32), time_s, duration_s)
        return watcher

    def _grid(self, sweeps: Sequence[Power]) -> Grid:
        setup, averages = self._setup, 1.0
        correlated = max(1.0, setup.resolution_hz / setup.step_hz)
        if sweeps and setup.points >= _FEWEST_POINTS:
            power = np.array(sweeps)[:, : setup.points // _JOINED_POINTS * _JOINED_POINTS]
            joined = power.reshape(len(power), -1, _JOINED_POINTS).mean(axis=2)
            averages, of_joined = (estimate_averaging(each)[0] for each in (power, joined))
            # A comb of lines feigns a correlation, which points an RBW or two apart cannot have.
            if (setup.rbw_hz or setup.step_hz) > setup.step_hz / 2:
                correlated = max(correlated, _JOINED_POINTS * min(averages / of_joined, 1))
        return Grid(
            setup.first_hz,
            setup.step_hz,
            setup.points,
            setup.resolution_hz,
            setup.unit,
            averages,
            correlated,
            is_iq=False,
            dc_hz=tuple(hop.middle_hz for hop in self._hops if hop.is_centered),
        )
