"""The `band/<band>` message, which `scan` prints too. docs/reference/messages.md describes it."""

from typing import Literal

from msgspec import Struct

from bandwarden.core.base.flags import Flag

EmitterStatus = Literal["licensed", "unlicensed", "ignored", "receiver_product"]


class Emitter(Struct, frozen=True, kw_only=True):
    """An emission that was heard in a band, and whose it is."""

    id: str
    frequency_hz: float
    bandwidth_hz: float | None
    level: float
    """The emission's power while it is on the air."""
    snr_db: float
    on_air_pct: float
    first_seen: str
    last_seen: str
    status: EmitterStatus
    license: str | None = None
    probable_license: str | None = None
    """For an unlicensed emitter, the silent license beside it that it probably belongs to."""
    note: str | None = None
    """Why it has its status, such as the note of an ignored range or the kind of product."""


class ChannelOccupancy(Struct, frozen=True):
    """The share of the time listened to in which a channel was in use."""

    frequency_hz: float
    pct: float | None


class BusyHour(Struct, frozen=True):
    """The hour of the last day in which the band was fullest."""

    started: str
    band_pct: float


class Occupancy(Struct, frozen=True):
    """Occupancy by ITU-R SM.1880. What was not listened to is null."""

    band_pct: float | None
    channels: list[ChannelOccupancy] = []
    busy_hour: BusyHour | None = None


class BandReport(Struct, frozen=True, kw_only=True):
    """The emitters and the occupancy of one band in one period."""

    schema: int = 1
    sensor: str = "local"
    band: str = ""
    revision: int = 0
    start_hz: float
    stop_hz: float
    started: str
    duration_s: float
    listened_s: float | None = None
    """How long each frequency was listened to, on average over the band."""
    unit: str
    noise_level: float | None
    rbw_hz: float | None = None
    """The bandwidth in which `noise_level` was measured."""
    emitters: list[Emitter]
    emitters_left_out: int = 0
    occupancy: Occupancy
    flags: list[Flag] = []
