"""Divides the watched bands into an analyzer's spans, and scans their sweeps."""

import math
from itertools import pairwise

import numpy as np

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.planning.bands import WatchedRange, band_of, check_extent
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.meters.swept.band import SweptBandMeter
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource, Tuning
from bandwarden.drivers.analyzers.supervised import SweepRun

_RBWS_PER_CHANNEL = 4
_USUAL_RBW_HZ, _MOST_USUAL_SPANS = 3000.0, 10  # for a band without a channel spacing
# With a wider span, signals would fall between the points of a 290-point sweep.
_RBWS_PER_SPAN = 190
_OVERLAP = 0.02  # of a span, on each side


class SweptRange:
    """One span of a band."""

    def __init__(self, watched: WatchedRange, source: AnalyzerSource) -> None:
        self.watched, self._source = watched, source
        self.rbw_hz = rbw_hz = _rbw_hz(watched.band)
        # A narrow band gets a wide span too, which shows the floor beside it.
        span_hz = max((1 + 2 * _OVERLAP) * (watched.stop_hz - watched.start_hz), 50 * rbw_hz)
        self.tuning = Tuning(watched.center_hz, span_hz, rbw_hz, 1.5 * rbw_hz, "sample")

    def interval(self, run: SweepRun) -> BandInterval | None:
        """Return what the sweeps show, or None if the analyzer does not reach this span."""
        center_hz, calibration = self.watched.center_hz, self._source.calibration
        if not run.setup.covers(center_hz):
            return None
        meter = SweptBandMeter(run.setup, self.watched.covered)
        sweep_s = run.duration_s / len(run.levels)
        for index, levels in enumerate(run.levels):
            meter.add(levels, run.started_unix_s + index * sweep_s, sweep_s)
        return BandInterval(
            self.watched.band.id,
            meter.take(),
            ClockError(0.0, self._source.frequency_uncertainty_ppm),
            calibration_db=calibration.offset_at(center_hz, None) if calibration else None,
            sweeps=(run.setup, run.levels),
        )


def swept_ranges(settings: MonitorSettings, source: AnalyzerSource) -> list[SweptRange]:
    ranges = []
    for band in settings.bands:
        widest_hz = _RBWS_PER_SPAN * _rbw_hz(band)
        check_extent(band.stop - band.start, widest_hz)
        covered = band_of(band, (band.start, band.stop), settings.measure.beta_pct)
        count = math.ceil(round((band.stop - band.start) / widest_hz, 6))
        for low_hz, high_hz in pairwise(np.linspace(band.start, band.stop, count + 1).tolist()):
            watched = WatchedRange(band, covered, low_hz, high_hz, round((low_hz + high_hz) / 2))
            ranges.append(SweptRange(watched, source))
    return ranges


def _rbw_hz(band: BandTable) -> float:
    if band.channel_spacing:
        return band.channel_spacing / _RBWS_PER_CHANNEL
    return max(_USUAL_RBW_HZ, (band.stop - band.start) / _MOST_USUAL_SPANS / _RBWS_PER_SPAN)
