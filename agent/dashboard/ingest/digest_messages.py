"""The fields of a digest that the dashboard reads."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

_LATEST_S = 32_503_680_000  # the year 3000

_Name = Annotated[str, Meta(max_length=128, pattern=r"^[^\x00-\x1f/+#]+\Z")]
_Count = Annotated[int, Meta(ge=0, le=10**9)]
_Hertz = Annotated[float, Meta(ge=0, le=1e13)]
_Counts = Annotated[dict[str, _Count], Meta(max_length=20)]


class _Bandwidth(Struct):
    min_hz: _Hertz | None = None
    median_hz: _Hertz | None = None
    max_hz: _Hertz | None = None
    limit_hz: _Hertz | None = None
    intervals: _Count = 0


class LicenseFields(Struct):
    """One license's part of a digest."""

    verdicts: _Counts
    sent: _Counts = {}
    on_air_pct: Annotated[float, Meta(ge=0, le=101)] | None = None
    bandwidth: _Bandwidth | None = None
    last_verdict: _Name | None = None
    last_heard: datetime | None = None

    def __post_init__(self) -> None:
        if any(count > self.verdicts.get(verdict, 0) for verdict, count in self.sent.items()):
            raise ValueError("more results were sent than counted")

    def unsent(self, verdict: str) -> int:
        return self.verdicts.get(verdict, 0) - self.sent.get(verdict, 0)


class DigestFields(Struct, kw_only=True):
    """A digest. Its sensor must match its topic."""

    schema: Literal[1] = 1
    sensor: str | None = None
    id: _Name = "digest"
    revision: Annotated[int, Meta(ge=0, le=2**53)] | None = None
    started: datetime
    duration_s: Annotated[float, Meta(ge=0, le=1e7)]
    licenses: dict[_Name, LicenseFields]

    def __post_init__(self) -> None:
        if not 0 <= unix_s(self.started) <= _LATEST_S:
            raise ValueError("started must lie between the years 1970 and 3000")


def unix_s(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
