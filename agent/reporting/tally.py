"""Adds up the intervals of one period into a digest."""

import math
import statistics
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Literal, get_args

from msgspec import Struct

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.messages.digest import BandwidthRange, Digest, LicenseDigest
from bandwarden.core.compliance.result import Result, Verdict

_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
_MOST_WIDTHS = 2048  # of one license; beyond that, the median is of an evenly spaced sample


class Heading(Struct, frozen=True, kw_only=True):
    """What is known of a period when it begins."""

    version: Literal[1] = 1
    sensor: str
    id: str
    revision: int
    started_s: float
    ends_s: float
    licenses: list[str]


class Intervals(Struct, frozen=True, array_like=True):
    """What a digest needs of results that began together. Columns compress better than rows."""

    started_s: float
    duration_s: float
    licenses: list[str]
    verdicts: list[int]
    """Indexes into the order of `Verdict`."""
    on_air_ppm: list[int | None]
    width_centihertz: list[int | None]
    limit_centihertz: list[int | None]
    sent: list[int]
    """The places of the results that were sent."""

    @classmethod
    def of(cls, results: Sequence[Result], started_s: float, sent: list[int]) -> "Intervals":
        return cls(
            started_s,
            results[0].duration_s,
            [each.license for each in results],
            [_VERDICTS.index(each.verdict) for each in results],
            [_scaled(_on_air_pct(each), 1e4) for each in results],
            [_scaled(each.bandwidth.hz, 100) for each in results],
            [_scaled(each.bandwidth.hz and each.limit_hz, 100) for each in results],
            sent,
        )

    @property
    def has_violation(self) -> bool:
        return _VERDICTS.index("violation") in self.verdicts


class _LicenseTally:
    def __init__(self) -> None:
        self.verdicts: Counter[Verdict] = Counter()
        self.sent: Counter[Verdict] = Counter()
        self._last_verdict: Verdict | None = None
        self._heard_s: float | None = None
        self._timed_s = self._on_air_s = 0.0
        self._widths_hz, self._stride, self._measured = array("d"), 1, 0
        self._min_hz, self._max_hz, self._limit_hz = math.inf, 0.0, 0.0

    def add(self, intervals: Intervals, place: int) -> None:
        self._last_verdict = verdict = _VERDICTS[intervals.verdicts[place]]
        self.verdicts[verdict] += 1
        if (on_air_ppm := intervals.on_air_ppm[place]) is not None:
            self._timed_s += intervals.duration_s
            self._on_air_s += intervals.duration_s * on_air_ppm / 1e6
        if (width := intervals.width_centihertz[place]) is not None:
            self._add_width(width / 100, (intervals.limit_centihertz[place] or 0) / 100)
        if width is not None or verdict in ("compliant", "violation"):
            self._heard_s = intervals.started_s

    def digest(self) -> LicenseDigest:
        bandwidth = None
        if self._measured:
            bandwidth = BandwidthRange(
                min_hz=self._min_hz,
                median_hz=round(statistics.median(self._widths_hz), 2),
                max_hz=self._max_hz,
                limit_hz=self._limit_hz,
                intervals=self._measured,
            )
        on_air_pct = 100 * self._on_air_s / self._timed_s if self._timed_s else None
        return LicenseDigest(
            verdicts={verdict: self.verdicts[verdict] for verdict in _VERDICTS},
            sent=dict(self.sent),
            on_air_pct=on_air_pct and float(f"{on_air_pct:.4g}"),
            bandwidth=bandwidth,
            last_verdict=self._last_verdict,
            last_heard=None if self._heard_s is None else utc_text(self._heard_s),
        )

    def _add_width(self, hz: float, limit_hz: float) -> None:
        self._min_hz, self._max_hz = min(self._min_hz, hz), max(self._max_hz, hz)
        self._limit_hz = max(self._limit_hz, limit_hz)
        if self._measured % self._stride == 0:
            self._widths_hz.append(hz)
        self._measured += 1
        if len(self._widths_hz) > _MOST_WIDTHS:
            self._widths_hz, self._stride = self._widths_hz[::2], 2 * self._stride


class Tally:
    """The counts of one period."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self._licenses = {name: _LicenseTally() for name in heading.licenses}
        self.counted_until_s: float | None = None
        """The end of the last interval, or None if there was none."""

    def add(self, intervals: Intervals) -> None:
        for place, name in enumerate(intervals.licenses):
            if name not in self._licenses:
                self._licenses[name] = _LicenseTally()
            self._licenses[name].add(intervals, place)
        for place in intervals.sent:
            self._licenses[intervals.licenses[place]].sent[
                _VERDICTS[intervals.verdicts[place]]
            ] += 1
        ended_s = intervals.started_s + intervals.duration_s
        self.counted_until_s = max(self.counted_until_s or ended_s, ended_s)

    def digest(self, is_whole: bool) -> Digest:
        """A period that is not whole ends with its last interval."""
        heading, ended_s = self.heading, self.heading.ends_s
        if not is_whole:
            ended_s = min(ended_s, self.counted_until_s or heading.started_s)
        return Digest(
            sensor=heading.sensor,
            id=heading.id,
            revision=heading.revision,
            started=utc_text(heading.started_s),
            duration_s=round(max(ended_s - heading.started_s, 0), 3),
            licenses={name: each.digest() for name, each in self._licenses.items()},
        )


def _on_air_pct(result: Result) -> float | None:
    is_silent = result.on_air_pct is None and result.verdict == "no_signal"
    return 0.0 if is_silent else result.on_air_pct


def _scaled(value: float | None, factor: float) -> int | None:
    return round(value * factor) if value is not None and math.isfinite(value) else None
