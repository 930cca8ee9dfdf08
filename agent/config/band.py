"""A `[[bands]]` table: a frequency range in which every emitter is looked for."""

from typing import Annotated

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency

from .sensor import check_id

MOST_CHANNELS = 100_000


class IgnoredRange(Struct, frozen=True, forbid_unknown_fields=True):
    """A range in which emitters need no license."""

    start: Hertz
    stop: Hertz
    note: Annotated[str, Meta(max_length=200)] = ""

    def __post_init__(self) -> None:
        _check_order(self.start, self.stop)


class BandTable(Struct, frozen=True, forbid_unknown_fields=True):
    """A band to watch, with its channel raster and the period of its reports."""

    id: str
    start: Hertz
    stop: Hertz
    channel_spacing: Hertz | None = None
    first_channel: Hertz | None = None
    """The center of any one channel. Without it, centers are multiples of the spacing."""
    period_s: Annotated[float, Meta(ge=1, le=86400)] = 900.0
    ignore: list[IgnoredRange] = []

    def __post_init__(self) -> None:
        check_id(self.id)
        _check_order(self.start, self.stop)
        if (spacing_hz := self.channel_spacing) is None:
            if self.first_channel is not None:
                raise InputError("first_channel needs channel_spacing: add it")
        elif spacing_hz <= 0:
            raise InputError("channel_spacing must be above 0")
        elif self.stop - self.start > MOST_CHANNELS * spacing_hz:
            raise InputError(
                f"a channel_spacing of {format_frequency(spacing_hz)} makes more than "
                f"{MOST_CHANNELS:,} channels: check its unit, or split the band"
            )

    @property
    def channel_count(self) -> int:
        return round((self.stop - self.start) / self.channel_spacing) if self.channel_spacing else 0


def _check_order(start_hz: float, stop_hz: float) -> None:
    if not start_hz < stop_hz:
        raise InputError(
            f"stop ({format_frequency(stop_hz)}) must be above start "
            f"({format_frequency(start_hz)}): check their order and units"
        )
