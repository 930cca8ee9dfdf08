"""The options of an import, which have the same names in the command, the config and Python."""

import io
import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz
from bandwarden.core.itu.designator import is_class_alone, parse_designators
from bandwarden.core.licensing.license import TolerancePct

from .numbers import UNIT_EXPONENTS, unit_named

Column = str | Annotated[int, Meta(ge=1)] | None
"""A column's heading, or its number counted from 1."""


class Columns(Struct, frozen=True, forbid_unknown_fields=True):
    """The columns that the user names, by role."""

    id: Column = None
    frequency: Column = None
    emission: Column = None
    unit: Column = None
    bandwidth: Column = None
    direction: Column = None
    status: Column = None
    frequency_tolerance: Column = None
    tolerance_pct: Column = None
    lower_frequency: Column = None
    upper_frequency: Column = None
    mode: Column = None
    channel_width: Column = None
    end_date: Column = None
    holder: Column = None
    call_sign: Column = None
    site: Column = None


class RegisterOptions(Struct, frozen=True, forbid_unknown_fields=True):
    """The files of one register, and how to read them."""

    path: str | Annotated[list[str], Meta(min_length=1)]
    min_frequency: Hertz | None = None
    max_frequency: Hertz | None = None
    unit: str | None = None
    bandwidth_unit: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Columns = Columns()
    tolerance_pct: TolerancePct | None = None
    default_emission: str | None = None
    """The designator, or the class, to assume for rows that state none."""
    modes: dict[str, str] = {}
    """The designator to assume for each mode, besides or instead of the built-in ones."""
    statuses: dict[str, Literal["active", "ended"]] = {}
    valid_on: date | None = None
    """The day on which licenses must be in force; today if None."""

    def __post_init__(self) -> None:
        if any("\0" in path for path in self.paths):
            raise InputError("path holds a null character: remove it")
        for unit in (self.unit, self.bandwidth_unit):
            if unit is not None and unit_named(unit) is None:
                raise InputError(f"{unit!r} is not a unit; choose from {', '.join(UNIT_EXPONENTS)}")
        for emission in (self.default_emission, *self.modes.values()):
            if emission is not None and not is_class_alone(emission):
                parse_designators(emission)
        lowest, highest = self.min_frequency, self.max_frequency
        if lowest is not None and highest is not None and lowest > highest:
            raise InputError("the minimum frequency is above the maximum: swap them")
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"{self.encoding!r} is not an encoding: name one such as utf-8, cp1250 or cp1251"
            ) from None

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path


def register_options(
    paths: Iterable[str | os.PathLike[str]], options: Mapping[str, object]
) -> RegisterOptions:
    """Validate the options of an import. Options that are None take their defaults."""
    given = {name: value for name, value in options.items() if value is not None}
    return convert({**given, "path": [os.fspath(path) for path in paths]}, RegisterOptions)
