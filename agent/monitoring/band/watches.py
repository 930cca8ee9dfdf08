"""Keeps a watch for each band that a source covers."""

import math
from collections.abc import Mapping, Sequence

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.bands import WatchedRange

from .licensed_bands import LicensedBands
from .watch import BandMemory, BandWatch, EndedPeriod

_LATE_S = 5.0  # how long a period waits for an interval that overruns


class BandWatches:
    """The watches of a running daemon, which last through changes of its config."""

    def __init__(self, memories: Mapping[str, BandMemory]) -> None:
        self._stored = dict(memories)  # of the bands that have no watch yet
        self.by_id: dict[str, BandWatch] = {}
        self._interval_s = 0.0

    @property
    def memories(self) -> dict[str, BandMemory]:
        return self._stored | {name: watch.memory for name, watch in self.by_id.items()}

    def follow(
        self, settings: MonitorSettings, watched: Sequence[WatchedRange]
    ) -> list[EndedPeriod]:
        """Take up a plan. A period ends early only if its length, range or channels change."""
        licensed = LicensedBands(settings.licenses if watched else ())
        before, self.by_id, self._interval_s = self.by_id, {}, settings.measure.interval_s
        wanted, ended = {each.band.id: each for each in watched}, []
        for name, watch in before.items():
            new = wanted.get(name)
            if new and (new.covered, self._period_s(new)) == (watch.band, watch.period_s):
                watch.table, watch.licensed, self.by_id[name] = new.band, licensed, watch
            else:
                ended += watch.finish()
                self._stored[name] = watch.memory
        for name in wanted.keys() - self.by_id.keys():
            new, memory = wanted[name], self._stored.pop(name, BandMemory())
            self.by_id[name] = BandWatch(
                new.band, new.covered, licensed, self._period_s(new), memory, waterfall_rows=1
            )
        configured = {band.id for band in settings.bands}
        self._stored = {name: each for name, each in self._stored.items() if name in configured}
        return ended

    def end_overdue(self, unix_s: float) -> list[EndedPeriod]:
        """End the periods that no interval has ended, as when the receiver is elsewhere or down."""
        unix_s -= self._interval_s / 2 + _LATE_S
        overdue = (watch for watch in self.by_id.values() if unix_s >= watch.period_ends_unix_s)
        return [period for watch in overdue for period in watch.advance(unix_s)]

    def finish(self) -> list[EndedPeriod]:
        return [period for watch in self.by_id.values() for period in watch.finish()]

    def _period_s(self, watched: WatchedRange) -> float:
        """A period holds at least one interval."""
        period_s = watched.band.period_s
        return period_s * math.ceil(round(self._interval_s / period_s, 6) or 1)
