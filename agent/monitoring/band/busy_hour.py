"""Counts a band's occupancy in quarters of an hour, to find the busy hour whatever the period."""

from collections.abc import Iterable

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.messages.band import BusyHour
from bandwarden.core.occupancy.counts import Occupancy, Period, busy_hour
from bandwarden.core.occupancy.scan import BandScan

_QUARTER_S = 900.0


class Quarters:
    """Keeps the quarters of the last `memory_s` seconds."""

    def __init__(self, memory_s: float, stored: Iterable[Period] = ()) -> None:
        self._memory_s = memory_s
        self._quarters = {int(each.started_s // _QUARTER_S): each for each in stored}
        self._number: int | None = None
        self._occupancy: Occupancy | None = None
        self._before = Period(0, 0, 0)  # the part of this quarter that an earlier run counted

    @property
    def periods(self) -> list[Period]:
        return list(self._quarters.values())

    def add(self, scan: BandScan) -> None:
        number = int((scan.started_s + scan.ended_s) / 2 // _QUARTER_S)
        if number != self._number or not self._occupancy:
            self._begin(number, scan)
        else:
            self._occupancy += scan.occupancy
        assert self._occupancy
        if (pct := self._occupancy.band_pct) is None:
            return
        started_s, before_s, before_pct = self._before
        duration_s = max(min(scan.ended_s, (number + 1) * _QUARTER_S) - started_s, before_s, 1e-9)
        pct += (before_pct - pct) * before_s / duration_s
        self._quarters[number] = Period(started_s, duration_s, pct)

    def busy_hour(self) -> BusyHour | None:
        hour = busy_hour(self.periods)
        return hour and BusyHour(utc_text(hour.started_s), round(hour.pct, 2))

    def _begin(self, number: int, scan: BandScan) -> None:
        self._number, self._occupancy, started_s = number, scan.occupancy, number * _QUARTER_S
        # A toured band is not listened to up to the very end of a quarter.
        if last := self._quarters.get(number - 1):
            self._quarters[number - 1] = last._replace(duration_s=started_s - last.started_s)
        first = Period(started_s if last else max(started_s, scan.started_s), 0, 0)
        self._before = self._quarters.get(number, first)
        self._quarters = {
            each: quarter
            for each, quarter in self._quarters.items()
            if 0 <= (number - each) * _QUARTER_S < self._memory_s
        }
