"""The monitor for a sensor that gets all its licenses by remote request."""

import math
import time
from collections.abc import Iterator, Sequence, Set

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.base.receiver import Status

from .assessment import Assessment
from .band.interval import BandInterval
from .factory import check_plan, open_monitor
from .monitor import ApplySettings, Monitor, Progress
from .selftest.rulings import Tester

_POLL_S = 0.1
_IDLE = Status("waiting", "there is no license yet: send one with `bandwarden remote`")


class StandbyMonitor(Monitor):
    """Wraps another monitor, and keeps the source open only while there are licenses or bands."""

    def __init__(self, settings: MonitorSettings, stored: ClockError | None = None) -> None:
        self._stored = stored
        self._band_intervals: list[BandInterval] = []  # of a monitor that has been closed
        self._monitor = open_monitor(settings, True, stored) if _has_work(settings) else None

    @property
    def status(self) -> Status:
        return self._monitor.status if self._monitor else _IDLE

    @property
    def gain_db(self) -> float | None:
        return self._monitor.gain_db if self._monitor else None

    @property
    def shed_share(self) -> float:
        return self._monitor.shed_share if self._monitor else 0

    @property
    def clock(self) -> ClockTracker | None:
        return self._monitor.clock if self._monitor else None

    @property
    def tester(self) -> Tester | None:
        return self._monitor.tester if self._monitor else None

    @property
    def out_of_range(self) -> Set[str]:
        return self._monitor.out_of_range if self._monitor else frozenset()

    @property
    def watched(self) -> Sequence[WatchedRange]:
        return self._monitor.watched if self._monitor else ()

    def take_band_intervals(self) -> list[BandInterval]:
        intervals, self._band_intervals = self._band_intervals, []
        return intervals + (self._monitor.take_band_intervals() if self._monitor else [])

    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        end_s = math.inf if duration_s is None else time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            if not (monitor := self._monitor):
                time.sleep(_POLL_S)
                yield []
                continue
            monitor.listener, dropped = self.listener, self.dropped_samples
            for assessments in monitor.run(None if duration_s is None else left_s):
                self.dropped_samples = dropped + monitor.dropped_samples
                yield assessments
                if monitor is not self._monitor:
                    break
                monitor.prioritize(set(self._prioritized))
            else:
                return

    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        if _has_work(settings):
            if self._monitor:
                return self._monitor.prepare(settings)
            check_plan(settings)

        def switch() -> list[Assessment]:
            try:
                assessments = self.remainder()
            finally:
                self.close()
            if _has_work(settings):
                self._monitor = open_monitor(settings, True, self._stored)
                # Start scanning here, so that any fault appears while the change can still be
                # undone.
                self._monitor.prepare(settings)()
            return assessments

        return switch

    def remainder(self) -> list[Assessment]:
        return self._monitor.remainder() if self._monitor else []

    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        return self._monitor.observe_once(progress) if self._monitor else []

    def close(self) -> None:
        monitor, self._monitor = self._monitor, None
        if monitor:
            self._stored = monitor.clock.learned if monitor.clock else None
            self._band_intervals += monitor.take_band_intervals()
            monitor.close()


def _has_work(settings: MonitorSettings) -> bool:
    return bool(settings.licenses or settings.bands)
