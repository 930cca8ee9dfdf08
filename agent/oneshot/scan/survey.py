"""Turns the intervals of any source into reports, with the daemon's own band watch."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.messages.band import BandReport
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.agent.monitoring.band.watch import BandWatch, EndedPeriod


class Survey:
    """Reports each band for each period, or for the whole time if there is no period."""

    def __init__(
        self, known: MonitorSettings | None, period_s: float | None, keeps_whole: bool
    ) -> None:
        """`known` has the licenses against which emitters are matched."""
        self._licensed, self._period_s = LicensedBands(known.licenses if known else []), period_s
        self._sensor_id = known.sensor_id if known else "local"
        self._lengths_s = {period_s, None} if keeps_whole else {period_s}
        self.whole: list[EndedPeriod] = []
        """Each band over the whole time, once the reports have ended, if `keeps_whole` is set."""

    def reports(self, intervals: Iterable[tuple[BandTable, BandInterval]]) -> Iterator[BandReport]:
        watches: dict[tuple[str, float | None], BandWatch] = {}
        for table, interval in intervals:
            for length_s in self._lengths_s:
                if (key := (table.id, length_s)) not in watches:
                    watches[key] = BandWatch(table, interval.scan.band, self._licensed, length_s)
                yield from self._signed(watches[key].add(interval).periods)
        for watch in watches.values():
            periods = watch.finish()
            if not watch.period_s:
                self.whole += periods
            if watch.period_s == self._period_s:
                yield from self._signed(periods)

    def _signed(self, periods: list[EndedPeriod]) -> list[BandReport]:
        return [replace(period.report, sensor=self._sensor_id) for period in periods]
