"""Adds up the intervals of one period, and turns them into a report."""

from collections import Counter
from dataclasses import replace

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.messages import band as message
from bandwarden.core.base.flags import Flag
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.occupancy.scan import BandScan

from .following import Followed
from .interval import BandInterval
from .matching import Match


class PeriodTotals:
    """The merged scans of a period, and how often each emitter had each match in it."""

    def __init__(self, started_unix_s: float, ended_unix_s: float, waterfall_rows: int) -> None:
        self.started_unix_s, self.ended_unix_s = started_unix_s, ended_unix_s
        self._waterfall_rows = waterfall_rows
        self.uncalibrated: BandScan | None = None
        self._calibrated: BandScan | None = None  # None unless every interval is calibrated
        self.matches: dict[str, Counter[Match]] = {}
        self.flags: set[Flag] = set()

    @property
    def scan(self) -> BandScan | None:
        return self._calibrated or self.uncalibrated

    def add(self, interval: BandInterval) -> None:
        if interval.calibration_db is None or (self.uncalibrated and not self._calibrated):
            self._calibrated = None
        else:
            self._calibrated = self._merged(self._calibrated, interval.calibrated)
        self.uncalibrated = self._merged(self.uncalibrated, interval.scan)
        self.flags |= interval.flags | interval.scan.flags

    def count(self, emitter_id: str, match: Match) -> None:
        # A note may hold a figure that changes each time, so only the latest is kept.
        counts = self.matches.setdefault(emitter_id, Counter())
        alike = [each for each in counts if each[:3] == match[:3]]
        counts[match] = 1 + sum(counts.pop(each) for each in alike)

    def recount(self, emitter_id: str, match: Match, all_so_far: bool) -> None:
        """Give this match to the emitter's latest unlicensed interval, or to all of them."""
        counts = self.matches.get(emitter_id, Counter())
        for each in [each for each in reversed(counts) if each.status == "unlicensed"]:
            moved = counts[each] if all_so_far else 1
            counts[each] -= moved
            counts[match] += moved
            if not all_so_far:
                break

    def usual_match(self, emitter_id: str) -> Match | None:
        """Return the most frequent match. A tie goes against no one."""
        counts = self.matches.get(emitter_id, Counter())
        accused = sum(n for match, n in counts.items() if match.status == "unlicensed")
        is_unlicensed = 2 * accused > counts.total()
        fitting = (each for each in counts if (each.status == "unlicensed") == is_unlicensed)
        return max(fitting, key=counts.__getitem__, default=None)

    def rescale(self, factor: float) -> None:
        """Multiply the emitters' frequencies."""
        self.uncalibrated, self._calibrated = (
            scan and replace(scan, emitters=tuple(_scaled(e, factor) for e in scan.emitters))
            for scan in (self.uncalibrated, self._calibrated)
        )

    def report(
        self, band: Band, emitters: list[message.Emitter], busy_hour: message.BusyHour | None
    ) -> message.BandReport:
        scan, duration_s = self.scan, self.ended_unix_s - self.started_unix_s
        ranges = scan.occupancy.ranges.items() if scan else ()
        hertz_seconds = sum((high - low) * count.listened_s for (low, high), count in ranges)
        channels = scan.occupancy.channels() if scan else ()
        return message.BandReport(
            start_hz=band.start_hz,
            stop_hz=band.stop_hz,
            started=utc_text(self.started_unix_s),
            duration_s=round(duration_s, 3),
            listened_s=round(min(hertz_seconds / (band.stop_hz - band.start_hz), duration_s), 3),
            unit=scan.unit if scan else "dBFS",
            noise_level=_rounded(scan.noise_level, 1) if scan else None,
            rbw_hz=_rounded(scan.rbw_hz, 2) if scan else None,
            emitters=emitters,
            emitters_left_out=scan.emitters_left_out if scan else 0,
            occupancy=message.Occupancy(
                _rounded(scan.occupancy.band_pct, 2) if scan else None,
                [message.ChannelOccupancy(round(hz, 2), round(pct, 2)) for hz, pct in channels],
                busy_hour,
            ),
            flags=sorted(self.flags),
        )

    def _merged(self, total: BandScan | None, scan: BandScan) -> BandScan:
        total = total.merged(scan) if total else scan
        return replace(total, waterfall=total.waterfall.decimated(self._waterfall_rows))


def described(emitter: Emitter, followed: Followed, match: Match) -> message.Emitter:
    """Return an emitter as messages show it."""
    return message.Emitter(
        id=followed.id,
        frequency_hz=float(round(emitter.frequency_hz)),
        bandwidth_hz=float(round(emitter.bandwidth_hz)),
        level=round(emitter.level, 1),
        snr_db=round(float(emitter.snr_db), 1),
        on_air_pct=float(f"{emitter.on_air_pct:.3g}"),
        first_seen=utc_text(min(followed.first_unix_s, emitter.first_seen_s)),
        last_seen=utc_text(emitter.last_seen_s),
        **match._asdict(),
        is_truncated=bool(emitter.is_truncated),
    )


def _scaled(emitter: Emitter, factor: float) -> Emitter:
    return replace(emitter, lower_hz=emitter.lower_hz * factor, upper_hz=emitter.upper_hz * factor)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits)
