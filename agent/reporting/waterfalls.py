"""Turns intervals into `waterfall` messages, at the rate that the config allows for spectra."""

import math
import time
from dataclasses import replace

import numpy as np

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.messages.waterfall import Waterfall
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.core.occupancy.scan import BandScan

_ROW_S, _MOST_ROWS = 1.0, 16
_STEP_DB, _HIGHEST_BYTE = 0.5, 255
_BURST_S = 10.0
_HELD_S = 60.0  # the time in one row of a sensor that reports only changes


class WaterfallRateLimiter:
    """A token bucket for all waterfalls, with a minimum period for each tuning of each band."""

    def __init__(self) -> None:
        self._sent_s: dict[tuple[str, float], float] = {}
        self._tokens, self._refilled_s = math.inf, time.monotonic()

    def admits(self, interval: BandInterval, mqtt: MqttTable) -> bool:
        now_s, key = time.monotonic(), _tuning_of(interval)
        refill = (now_s - self._refilled_s) * mqtt.spectra_per_s
        capacity = max(1, mqtt.spectra_per_s * _BURST_S)
        self._tokens, self._refilled_s = min(self._tokens + refill, capacity), now_s
        is_due = now_s - self._sent_s.get(key, -math.inf) >= mqtt.spectrum_every_s
        if not (mqtt.spectra and is_due and self._tokens >= 1):
            return False
        self._tokens, self._sent_s[key] = self._tokens - 1, now_s
        return True


class WaterfallHold:
    """Gathers each tuning's intervals into one row of their highest levels, so none goes unseen."""

    def __init__(self) -> None:
        self._held: dict[tuple[str, float], BandScan | None] = {}

    def add(self, interval: BandInterval) -> BandScan | None:
        """Returns a scan whose waterfall is that row, once it is due. The first is due at once."""
        key, scan = _tuning_of(interval), interval.calibrated
        highest, started_s = scan.waterfall.highest, scan.started_s
        if (held := self._held.get(key)) and held.unit == scan.unit and held.started_s <= started_s:
            highest, started_s = np.fmax(highest, held.waterfall.highest), held.started_s
        row = replace(
            scan.waterfall, times_s=np.array([started_s]), levels=highest[None].astype(np.float32)
        )
        scan = replace(scan, started_s=started_s, waterfall=row)
        is_due = key not in self._held or round(scan.ended_s - started_s) >= _HELD_S
        self._held[key] = None if is_due else scan
        return scan if is_due else None


def _tuning_of(interval: BandInterval) -> tuple[str, float]:
    return interval.band_id, round(interval.heard[0], -3)


def waterfall_of(
    interval: BandInterval, sensor_id: str, held: BandScan | None = None
) -> Waterfall | None:
    """Returns evenly spaced rows of the columns that were heard, or None if there are none."""
    scan = held or interval.calibrated
    waterfall, duration_s = scan.waterfall, scan.ended_s - scan.started_s
    if not len(heard := np.flatnonzero(np.isfinite(waterfall.levels).any(axis=0))):
        return None
    count = max(1, min(round(duration_s / _ROW_S), _MOST_ROWS, len(waterfall.times_s)))
    rows = ((waterfall.times_s - scan.started_s) / duration_s * count + 1e-3).astype(int)
    levels = np.full((count, heard[-1] + 1 - heard[0]), np.nan)
    np.fmax.at(levels, rows.clip(0, count - 1), waterfall.levels[:, heard[0] : heard[-1] + 1])
    # If the levels span too much for a byte, the lowest give way.
    lowest = max(np.nanmin(levels) - _STEP_DB, np.nanmax(levels) - (_HIGHEST_BYTE - 2) * _STEP_DB)
    steps = np.rint((levels - math.floor(lowest)) / _STEP_DB).clip(1, _HIGHEST_BYTE)
    return Waterfall(
        sensor=sensor_id,
        band=interval.band_id,
        started=utc_text(scan.started_s),
        row_s=round(duration_s / count, 6),
        first_hz=round(float(waterfall.frequencies_hz[heard[0]]), 2),
        step_hz=(scan.band.stop_hz - scan.band.start_hz) / scan.band.columns,
        unit=scan.unit,
        base_level=math.floor(lowest),
        step_db=_STEP_DB,
        rows=[row.tobytes() for row in np.nan_to_num(steps).astype(np.uint8)],
    )
