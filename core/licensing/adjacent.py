"""Limits on the power in adjacent channels: a license's own, and the built-in ones by name."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency, format_hertz
from bandwarden.core.masks.united_states import ASSUMED_POWER_W

BuiltInName = Literal["us-90.221", "etsi-12.5", "etsi-20", "etsi-25"]

_LOWEST_DBC = -200
# Each is the channel spacing, and the bandwidth in which the power is measured.
_CHANNELS_HZ: dict[BuiltInName, tuple[float, float]] = {
    "us-90.221": (25e3, 18e3),
    "etsi-12.5": (12.5e3, 8.5e3),
    "etsi-20": (20e3, 14e3),
    "etsi-25": (25e3, 16e3),
}
# No limit asks for less power than this.
_US_FLOOR_DBM, _ETSI_FLOOR_DBM = -36.0, -37.0


class AdjacentLimit(Struct, frozen=True, forbid_unknown_fields=True):
    """The most power in a channel beside the emission, relative to the emission's own power."""

    offset: Hertz
    """It applies on both sides, unless the other side has a limit of its own."""
    bandwidth: Hertz
    limit_dbc: float

    def __post_init__(self) -> None:
        if self.bandwidth <= 0:
            raise InputError("an adjacent channel's bandwidth must be above 0")
        if abs(self.offset) <= self.bandwidth / 2:
            raise InputError(
                "an adjacent channel must not include the carrier: "
                "give the offset of its middle, which is over half its bandwidth"
            )
        if not _LOWEST_DBC <= self.limit_dbc < 0:
            raise InputError(f"limit_dbc must lie between {_LOWEST_DBC} and 0: write 60 dB as -60")


StatedAdjacent = BuiltInName | Annotated[list[AdjacentLimit], Meta(min_length=1, max_length=32)]


class AdjacentTerms(NamedTuple):
    """The adjacent channels of one emission, lowest first."""

    title: str
    """The built-in name, with what it assumes. It is empty for a license's own limits."""
    limits: tuple[AdjacentLimit, ...]


def adjacent_terms(
    stated: StatedAdjacent, frequency_hz: float, bn_hz: float, power_w: float | None
) -> AdjacentTerms | None:
    """Return the limits, or None if they are built in and meant for a narrower channel."""
    if not isinstance(stated, str):
        return AdjacentTerms("", _on_both_sides(stated))
    spacing_hz, width_hz = _CHANNELS_HZ[stated]
    if bn_hz > spacing_hz:
        return None
    watts = power_w or ASSUMED_POWER_W
    levels_dbc, floor_dbm = (
        (_us_levels_dbc(frequency_hz, watts), _US_FLOOR_DBM)
        if stated == "us-90.221"
        else ((-60.0, -70.0), _ETSI_FLOOR_DBM)
    )
    floor_dbc = round(min(floor_dbm - 10 * math.log10(1e3 * watts), -1), 1)
    limits = [
        AdjacentLimit(Hertz(order * spacing_hz), Hertz(width_hz), max(level_dbc, floor_dbc))
        for order, level_dbc in enumerate(levels_dbc, 1)
    ]
    title = stated if power_w else f"{stated}, assuming {ASSUMED_POWER_W:g} W"
    return AdjacentTerms(title, _on_both_sides(limits))


def check_adjacent(stated: StatedAdjacent, frequency_hz: float, narrowest_hz: float) -> None:
    """Raise `InputError` unless the limits apply to the license's narrowest emission."""
    if not adjacent_terms(stated, frequency_hz, narrowest_hz, None):
        raise InputError(
            f"adjacent {stated} is for narrower channels than an emission of "
            f"{format_hertz(narrowest_hz)} needs: choose another, or list your own limits"
        )


def parse_limits(text: str) -> list[dict[str, str | float]]:
    """Parse the command line's form of a list, such as `12.5k:8.5k:-60,25k:8.5k:-70`."""
    try:
        rows = [(a, b, float(c)) for a, b, c in (each.split(":") for each in text.split(","))]
    except ValueError:
        raise InputError(
            f"{text!r} is not a list of OFFSET:BANDWIDTH:DBC: write it like 12.5k:8.5k:-60"
        ) from None
    return [{"offset": a, "bandwidth": b, "limit_dbc": dbc} for a, b, dbc in rows]


def format_limits(limits: Sequence[AdjacentLimit]) -> str:
    return ",".join(f"{each.offset!r}:{each.bandwidth!r}:{each.limit_dbc!r}" for each in limits)


def _us_levels_dbc(frequency_hz: float, power_w: float) -> tuple[float, ...]:
    """Return the limits of 47 CFR 90.221 at 25, 50 and 75 kHz."""
    if 450e6 <= frequency_hz <= 470e6:
        return -55.0 if power_w <= 1 else -60.0, -70.0, -70.0
    if 809e6 <= frequency_hz <= 824e6 or 854e6 <= frequency_hz <= 869e6:
        return -55.0, -65.0, -65.0 if power_w < 15 else -70.0
    raise InputError(
        "adjacent us-90.221 covers 450 to 470, 809 to 824 and 854 to 869 MHz, not "
        f"{format_frequency(frequency_hz)}: give the true frequency, or list your own limits"
    )


def _on_both_sides(limits: Sequence[AdjacentLimit]) -> tuple[AdjacentLimit, ...]:
    offsets_hz = {each.offset for each in limits}
    mirrored = [
        AdjacentLimit(Hertz(-each.offset), each.bandwidth, each.limit_dbc)
        for each in limits
        if -each.offset not in offsets_hz
    ]
    return tuple(sorted([*limits, *mirrored], key=lambda each: each.offset))
