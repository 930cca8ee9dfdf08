"""Watches one band: takes its intervals, follows and matches its emitters, and ends its periods.

For a file:

    watch = BandWatch(table, band, LicensedBands(licenses), period_s=None)
    for scan in scans:  # each with Unix times
        periods += watch.add(BandInterval(table.id, scan, ClockError(0, uncertainty_ppm))).periods
    periods += watch.finish()
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.messages import band as message
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.counts import Period
from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.waterfall import MOST_ROWS
from bandwarden.core.selftest.confirmation import Confirmation

from .busy_hour import Quarters
from .following import Followed, Follower
from .interval import BandInterval
from .licensed_bands import LicensedBands
from .matching import Match, Matching, Signal
from .period import PeriodTotals, described

_DAY_S = 86400.0
_LATEST_S = 300.0
_RECENT_S = 900.0  # Emitters heard this recently help to tell where the licensees are.
_SURROUNDINGS_HZ = 2e6


class BandMemory(Struct, frozen=True):
    """What a watch carries over a restart or a change of the config."""

    emitters: list[Followed] = []
    quarters: list[Period] = []
    clock_ppm: float = 0.0
    """The clock error for which the emitters' frequencies are corrected."""
    reported_until_unix_s: float = 0.0


class EndedPeriod(NamedTuple):
    """A period's report, and the scan behind it unless nothing was listened to."""

    report: message.BandReport
    scan: BandScan | None


class Sighting(NamedTuple):
    """An emitter in one interval."""

    emitter: message.Emitter
    followed: Followed
    found: Emitter
    """The emitter as the scan has it, without calibration."""
    confirmation: Confirmation | None = None


class Update(NamedTuple):
    """The periods that ended before an interval, and the emitters heard in it."""

    periods: list[EndedPeriod]
    sightings: list[Sighting]


class BandWatch:
    """Periods begin at multiples of their length, counted from midnight UTC in 1970."""

    def __init__(
        self,
        table: BandTable,
        band: Band,
        licensed: LicensedBands,
        period_s: float | None,
        memory: BandMemory = BandMemory(),  # noqa: B008  # it is never changed
        waterfall_rows: int = MOST_ROWS,
    ) -> None:
        """`band` is that of the scans. With no `period_s`, one report covers all the intervals."""
        self.table, self.band, self.licensed, self.period_s = table, band, licensed, period_s
        self._waterfall_rows, self._clock_ppm = waterfall_rows, memory.clock_ppm
        self._follower = Follower(memory.emitters)
        self._quarters = Quarters(_DAY_S if period_s else math.inf, memory.quarters)
        self._reported_until_unix_s = memory.reported_until_unix_s
        self._period: PeriodTotals | None = None
        self._uncertainty_ppm = 0.0

    @property
    def memory(self) -> BandMemory:
        return BandMemory(
            self._follower.emitters,
            self._quarters.periods,
            self._clock_ppm,
            self._reported_until_unix_s,
        )

    @property
    def period_ends_unix_s(self) -> float:
        return self._period.ended_unix_s if self._period else math.inf

    def add(self, interval: BandInterval) -> Update:
        """Count an interval in the period that holds its middle."""
        scan = interval.scan
        periods = self.advance((scan.started_s + scan.ended_s) / 2)
        assert self._period
        self._correct(interval.clock.ppm)
        self._uncertainty_ppm = interval.clock.uncertainty_ppm
        self._period.add(interval)
        self._quarters.add(scan)
        heard, followed = self._identify(scan)
        for emitter_id in self._follower.update(followed, heard):
            self._period.matches.pop(emitter_id, None)
        matches, sightings = self._matches(heard, followed, scan), []
        for found, emitter, each, match in zip(
            scan.emitters, interval.calibrated.emitters, followed, matches, strict=True
        ):
            self._period.count(each.id, match)
            sightings.append(Sighting(described(emitter, each, match), each, found))
        return Update(periods, sightings)

    def overrule(self, emitter_id: str, match: Match, all_so_far: bool) -> None:
        """Correct an unlicensed emitter's match in the last interval, or in the whole period."""
        if self._period:
            self._period.recount(emitter_id, match, all_so_far)

    def advance(self, unix_s: float) -> list[EndedPeriod]:
        """Move on to this time, and return the period that this ends, if it ends one."""
        period, length_s = self._period, self.period_s
        if not length_s:
            self._period = period or PeriodTotals(unix_s, math.inf, self._waterfall_rows)
            return []
        # An interval that is a little late counts in the open period. A clock that was set back
        # by more begins a new one.
        if period and period.started_unix_s - _LATEST_S <= unix_s < period.ended_unix_s:
            return []
        started_s = unix_s // length_s * length_s
        ended = [self._end(period)] if period else []
        resumed_s = self._reported_until_unix_s  # so that no two reports overlap
        self._period = PeriodTotals(
            resumed_s if started_s < resumed_s < started_s + length_s else started_s,
            started_s + length_s,
            self._waterfall_rows,
        )
        return ended

    def finish(self) -> list[EndedPeriod]:
        """End the open period with its last interval. Without an interval, it gives no report."""
        period, self._period = self._period, None
        if not (period and period.scan):
            return []
        if not self.period_s:
            period.started_unix_s = period.scan.started_s
        period.ended_unix_s = max(
            min(period.ended_unix_s, period.scan.ended_s), period.started_unix_s
        )
        return [self._end(period)]

    def _end(self, period: PeriodTotals) -> EndedPeriod:
        self._reported_until_unix_s, emitters = period.ended_unix_s, []
        if (scan := period.scan) and period.uncalibrated:
            heard, followed = self._identify(period.uncalibrated)
            matches = self._matches(heard, followed, scan)
            for emitter, each, match in zip(scan.emitters, followed, matches, strict=True):
                usual = None if match.status == "receiver_product" else period.usual_match(each.id)
                emitters.append(described(emitter, each, usual or match))
        report = period.report(self.band, emitters, self._quarters.busy_hour())
        return EndedPeriod(replace(report, band=self.table.id), scan)

    def _identify(self, scan: BandScan) -> tuple[list[Signal], list[Followed]]:
        heard = [_signal(each) for each in scan.emitters]
        followed = self._follower.identify(heard, scan.rbw_hz)
        for index, emitter in enumerate(scan.emitters):
            if emitter.may_be_carrier and followed[index].is_carrier:
                heard[index] = heard[index]._replace(product=None)
        return heard, followed

    def _matches(
        self, heard: Sequence[Signal], followed: Sequence[Followed], scan: BandScan
    ) -> list[Match]:
        if not heard:
            return []
        ids, centers_hz = {each.id for each in followed}, [each.center_hz for each in heard]
        around = (min(centers_hz) - _SURROUNDINGS_HZ, max(centers_hz) + _SURROUNDINGS_HZ)
        earlier = [
            Signal(each.center_hz, each.width_hz, each.level, None, 0, each.last_unix_s)
            for each in self._follower.between(*around)
            if each.last_unix_s > scan.started_s - _RECENT_S
            and not (each.is_product or each.id in ids)
        ]
        since_first = [
            signal._replace(first_unix_s=max(each.first_unix_s, scan.started_s - _RECENT_S))
            for signal, each in zip(heard, followed, strict=True)
        ]
        matching = Matching(self.licensed, since_first, earlier, self._uncertainty_ppm, scan.rbw_hz)
        return [matching.match(index, self.table.ignore) for index in range(len(heard))]

    def _correct(self, clock_ppm: float) -> None:
        """Move what is known by a new clock correction, as that moves the emitters to come."""
        if clock_ppm != self._clock_ppm and self._period:
            factor, self._clock_ppm = (1e6 + clock_ppm) / (1e6 + self._clock_ppm), clock_ppm
            self._period.rescale(factor)
            for each in self._follower.emitters:
                each.center_hz *= factor


def _signal(emitter: Emitter) -> Signal:
    return Signal(
        float(emitter.frequency_hz),
        float(emitter.bandwidth_hz),
        emitter.level,
        emitter.product and emitter.product.replace("dc_", "DC "),
        float(emitter.first_seen_s),
        float(emitter.last_seen_s),
        float(emitter.snr_db),
    )
