"""Tells the meter of one tuning which bands to watch, and dates what it finds."""

from collections.abc import Mapping

from bandwarden.agent.monitoring.assessment import ObservationInfo
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.planning.plan import Plan
from bandwarden.core.clock.assignment import Assignment
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.scan import BandScan

# A new correction needs a new meter, so one this small is left to the uncertainty.
_LEAST_CORRECTION_PPM = 3.0
_NO_LICENSEE = Assignment(0, 0, 0)


class WatchedTuning:
    """Corrects the bands' frequencies for the clock error that the licenses have shown."""

    def __init__(self, plan: Plan, clock: ClockTracker) -> None:
        self._plan, self._clock, self._ppm = plan, clock, 0.0

    @property
    def needs_new_watch(self) -> bool:
        change_ppm = abs(self._error.ppm - self._ppm)
        return bool(self._plan.watched) and change_ppm >= _LEAST_CORRECTION_PPM

    def new_watch(self) -> Watch | None:
        plan, self._ppm = self._plan, self._error.ppm
        if not plan.watched:
            return None
        center_hz = plan.tuning.center_hz * (1 + 1e-6 * self._ppm)
        half_hz = plan.capabilities.sample_rate_hz / 2
        usable = (
            max(min(each.start_hz for each in plan.watched), center_hz - half_hz),
            min(max(each.stop_hz for each in plan.watched), center_hz + half_hz),
        )
        bands = tuple(dict.fromkeys(each.covered for each in plan.watched))
        return Watch(center_hz, bands, usable, dynamic_range_db=plan.dynamic_range_db)

    def intervals(
        self, scans: Mapping[Band, BandScan], info: ObservationInfo
    ) -> list[BandInterval]:
        error, calibration = self._error, self._plan.capabilities.calibration
        return [
            BandInterval(
                each.band.id,
                scans[each.covered].shifted(info.started_unix_s),
                ClockError(self._ppm, error.uncertainty_ppm + abs(error.ppm - self._ppm)),
                info.flags,
                calibration.offset_at(each.center_hz, info.gain_db) if calibration else None,
                each.center_hz,
                info.gain_db,
            )
            for each in self._plan.watched
            if each.covered in scans and scans[each.covered].occupancy.band_pct is not None
        ]

    @property
    def _error(self) -> ClockError:
        return self._clock.error_for(_NO_LICENSEE)
