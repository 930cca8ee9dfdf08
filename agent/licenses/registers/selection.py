"""Drops the rows outside the frequency range as they are read, so that they take no memory."""

import math
from array import array

from bandwarden.core.base.errors import InputError

from .faults import missing_unit_error
from .layout import Entry, Table
from .limits import MAX_KEPT_ROWS
from .names import name_hash
from .numbers import RADIO_HZ, UNIT_EXPONENTS, explicit_style, parse_number, unit_named
from .options import RegisterOptions

OUTSIDE = "outside the frequency range"
_SCALES = {unit: 10.0**exponent for unit, exponent in UNIT_EXPONENTS.items()}
_ROUNDING_HZ = 1.0


class Selection:
    """Keeps each row that may lie in the range. Its exact frequency is known only later.

    That is because the decimal mark of a number such as 11,245 depends on the whole column.
    """

    def __init__(self, options: RegisterOptions) -> None:
        lowest, highest = options.min_frequency, options.max_frequency
        self._has_range = lowest is not None or highest is not None
        self._lowest_hz = (lowest or 0) - _ROUNDING_HZ
        self._highest_hz = math.inf if highest is None else highest + _ROUNDING_HZ
        self._unit = options.unit and unit_named(options.unit)
        self._given_style = options.decimal and explicit_style(options.decimal)
        self._kept_rows = 0
        self.dropped_ids = array("q")
        """The hash of each id that a dropped row had, as ids must not depend on the range."""

    def is_outside(
        self, table: Table, frequency: str, upper: str = "", unit: str = "", reach_hz: float = 0
    ) -> bool:
        """Return whether a row surely lies outside. Its center may be `reach_hz` higher."""
        if not self._has_range or not (readings_hz := self._readings_hz(table, frequency, unit)):
            return False
        if upper:
            uppers_hz = self._readings_hz(table, upper, unit)
            readings_hz += [(low + high) / 2 for low in readings_hz for high in uppers_hz]
        for hertz in readings_hz:
            if self._lowest_hz - reach_hz <= hertz <= self._highest_hz:
                return False
        return True

    def drop_id(self, name: str) -> None:
        self.dropped_ids.append(name_hash(name))

    def keep(self, table: Table, entry: Entry) -> None:
        table.entries.append(entry)
        self._kept_rows += 1
        if self._kept_rows <= MAX_KEPT_ROWS:
            return
        parsed = parse_number(entry.frequency)
        if parsed and not (parsed.unit or self._unit_of(table, entry.unit)):
            raise InputError(f"{table.origin}: {missing_unit_error('frequency', entry.frequency)}")
        raise InputError(
            f"{table.origin} passes the limit of {MAX_KEPT_ROWS:,} rows to keep: narrow the range "
            "with --min-frequency and --max-frequency (in a config, min_frequency and "
            "max_frequency), and check the unit"
        )

    def _readings_hz(self, table: Table, text: str, unit_cell: str) -> list[float]:
        """Return the radio frequencies that a cell may mean. A faulty cell has none."""
        if not (parsed := parse_number(text)):
            return []
        if not (unit := parsed.unit or self._unit_of(table, unit_cell)):
            return []
        table.marks.add(parsed, unit)
        values = [parsed.as_decimal]
        if parsed.as_thousands is not None:
            if self._given_style:
                is_decimal: bool | None = parsed.mark in self._given_style.decimal
            else:
                is_decimal = table.marks.settle(parsed, text)
            if not is_decimal:
                values = [parsed.as_thousands] + values * (is_decimal is None)
        scale = _SCALES[unit]
        return [hz for each in values if RADIO_HZ[0] <= (hz := float(each) * scale) <= RADIO_HZ[1]]

    def _unit_of(self, table: Table, unit_cell: str) -> str | None:
        return (unit_cell and unit_named(unit_cell)) or table.units.frequency or self._unit
