"""The `band/<band>` message, which `scan` prints too. docs/reference/messages.md describes it."""

from bisect import bisect_right
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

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
    is_truncated: bool = False
    """Whether it is wider than stated, as it ran past the captured band or clipped the receiver."""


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
    channels_left_out: int = 0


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


def shorter_report(payload: bytes, room_bytes: int) -> bytes:
    """Leave out the least occupied channels, and then the least suspect emitters, until it fits."""
    report = msgspec.json.decode(payload, type=BandReport)
    emitters = sorted(report.emitters, key=lambda e: (e.status != "unlicensed", -e.snr_db))
    channels = sorted(report.occupancy.channels, key=lambda channel: -(channel.pct or 0))

    def with_first(count: int) -> bytes:
        shown, listed = emitters[:count], channels[: max(0, count - len(emitters))]
        occupancy = replace(
            report.occupancy,
            channels=sorted(listed, key=lambda channel: channel.frequency_hz),
            channels_left_out=len(channels) - len(listed),
        )
        shorter = replace(
            report,
            emitters=sorted(shown, key=lambda emitter: emitter.frequency_hz),
            emitters_left_out=report.emitters_left_out + len(emitters) - len(shown),
            occupancy=occupancy,
        )
        return msgspec.json.encode(shorter)

    counts = range(1, len(emitters) + len(channels) + 1)
    return with_first(bisect_right(counts, room_bytes, key=lambda count: len(with_first(count))))
