"""The fields of band reports and waterfalls that the dashboard reads, and their bounds."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from bandwarden.agent.config.band import MOST_CHANNELS

MAX_REPORT_BYTES = 8 * 1024 * 1024  # the most channels that a band may have fit in this
_LONGEST_PERIOD_S = 86400
_LATEST_YEAR = 3000

_Name = Annotated[str, Meta(max_length=128, pattern=r"^[^\x00-\x1f]+\Z")]
_Note = Annotated[str, Meta(max_length=500)]
_Time = Annotated[datetime, Meta(tz=True)]
_Hertz = Annotated[float, Meta(ge=-1e13, le=1e13)]
_Level = Annotated[float, Meta(ge=-1e4, le=1e4)]
_Percent = Annotated[float, Meta(ge=0, le=101)]
_Seconds = Annotated[float, Meta(ge=0, le=_LONGEST_PERIOD_S)]
_Row = Annotated[bytes, Meta(min_length=1, max_length=8192)]


class _OfABand(Struct, kw_only=True):
    schema: Literal[1] = 1
    sensor: str | None = None
    band: str | None = None
    started: _Time
    unit: _Name

    def __post_init__(self) -> None:
        if not 1970 <= self.started.year < _LATEST_YEAR:
            raise ValueError(f"started must lie between the years 1970 and {_LATEST_YEAR}")


class EmitterFields(Struct, kw_only=True):
    """An emitter in a report. A later release may add a status."""

    id: _Name
    frequency_hz: _Hertz
    bandwidth_hz: _Hertz | None = None
    level: _Level | None = None
    snr_db: _Level | None = None
    on_air_pct: _Percent | None = None
    first_seen: _Time
    last_seen: _Time
    status: _Name
    license: _Name | None = None
    probable_license: _Name | None = None
    note: _Note | None = None


class _Channel(Struct):
    frequency_hz: _Hertz
    pct: _Percent | None


class _BusyHour(Struct):
    started: _Time
    band_pct: _Percent


class _Occupancy(Struct):
    band_pct: _Percent | None
    channels: Annotated[list[_Channel], Meta(max_length=MOST_CHANNELS + 1)] = []
    busy_hour: _BusyHour | None = None
    channels_left_out: int = 0


class ReportFields(_OfABand, kw_only=True):
    """A `band/<band>` message."""

    start_hz: _Hertz
    stop_hz: _Hertz
    duration_s: _Seconds
    listened_s: _Seconds | None = None
    noise_level: _Level | None = None
    rbw_hz: _Hertz | None = None
    emitters: Annotated[list[EmitterFields], Meta(max_length=5000)]
    emitters_left_out: int = 0
    occupancy: _Occupancy
    flags: Annotated[list[_Name], Meta(max_length=100)] = []

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.start_hz < self.stop_hz:
            raise ValueError("stop_hz must be above start_hz")


class WaterfallFields(_OfABand, kw_only=True):
    """A `waterfall/<band>` message."""

    row_s: Annotated[float, Meta(gt=0, le=_LONGEST_PERIOD_S)]
    first_hz: _Hertz
    step_hz: Annotated[float, Meta(ge=1e-3, le=1e10)]
    base_level: _Level
    step_db: Annotated[float, Meta(ge=0.01, le=10)]
    rows: Annotated[list[_Row], Meta(min_length=1, max_length=64)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(map(len, self.rows))) > 1:
            raise ValueError("all rows must have one length")
