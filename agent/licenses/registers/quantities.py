"""Parses a table's frequencies and widths, with the units and decimal marks of their columns."""

import re
from collections.abc import Iterable
from decimal import Decimal

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_hertz

from .faults import AmbiguityError, RowError, missing_unit_error, shown
from .layout import Entry, Table
from .number_lists import split_numbers
from .numbers import (
    LIKELY_HZ,
    RADIO_HZ,
    UNIT_EXPONENTS,
    ColumnMarks,
    NumberStyle,
    ParsedNumber,
    explicit_style,
    hertz,
    parse_number,
    unit_named,
)
from .options import RegisterOptions
from .report import Report

_ROUNDED_BY_EXCEL = re.compile(r"[1-9](?:[.,][0-9]{1,2})?E\+[0-9]{2}")
_BANDWIDTH_CODE = re.compile(r"([0-9]{1,3})([HKMG])([0-9]{0,3})")  # as in a designator
_CODE_UNITS = dict(zip("HKMG", UNIT_EXPONENTS, strict=True))


class Quantities:
    """Turns the cells of one table's entries into Hz."""

    def __init__(self, table: Table, options: RegisterOptions, report: Report) -> None:
        self._table, self._options, self._report = table, options, report
        self._unit = self._column_unit(table.units.frequency, options.unit)
        self._bandwidth_unit = self._column_unit(table.units.bandwidth, options.bandwidth_unit)
        self._width_unit = self._column_unit(table.units.channel_width, options.bandwidth_unit)
        for entry in table.entries:
            if parsed := parse_number(entry.frequency):
                table.marks.add(parsed, self._unit_of(parsed, entry.unit))
        self._style = self._style_of(table.marks)
        self._bandwidth_style = self._style_of(_marks_of(e.bandwidth for e in table.entries))
        self._width_style = self._style_of(_marks_of(e.channel_width for e in table.entries))

    def band_hz(self, entry: Entry) -> tuple[float, float]:
        """Return the edges of the band, or the frequency twice if the row states its center."""
        frequency_hz = self._frequency_hz(entry.frequency, entry)
        has_center = entry.lower_frequency not in ("", entry.frequency)
        if has_center or not entry.upper_frequency.strip("0.,"):
            if entry.lower_frequency and not has_center:
                self.note(entry, "no upper edge, so the lower edge was taken as the frequency")
            return frequency_hz, frequency_hz
        upper_hz = self._frequency_hz(entry.upper_frequency, entry)
        if upper_hz < frequency_hz and entry.lower_frequency:
            raise RowError("the band's upper edge is below its lower edge: correct them")
        return frequency_hz, max(frequency_hz, upper_hz)

    def between_edges_hz(self, entry: Entry) -> float | None:
        if not entry.upper_frequency:
            return None
        lower_hz = self._frequency_hz(entry.lower_frequency or entry.frequency, entry)
        return max(self._frequency_hz(entry.upper_frequency, entry) - lower_hz, 0)

    def bandwidth_hz(self, entry: Entry) -> float:
        return _width_hz(entry.bandwidth, self._bandwidth_unit, self._bandwidth_style)

    def channel_hz(self, entry: Entry) -> float | None:
        """Return the row's widest channel width, or None if it has none that can be read."""
        if not entry.channel_width:
            return None
        texts = split_numbers(entry.channel_width)
        try:
            return max(_width_hz(text, self._width_unit, self._width_style) for text in texts)
        except RowError as error:
            self.note(entry, f"{error}; the channel width was not used")
            return None

    def check_dropped_rows(self) -> None:
        """Raise `InputError` if rows were dropped by a decimal mark that later rows contradict."""
        for text in self._table.marks.settled.values():
            parsed = parse_number(text)
            assert parsed
            try:
                self._style.value(parsed, text)
            except AmbiguityError as error:
                raise InputError(f"{self._table.origin}: {error}") from None

    def note(self, entry: Entry, text: str) -> None:
        self._report.note(self._table.origin, entry.row, text)

    def _column_unit(self, stated: str | None, given: str | None) -> str | None:
        """Return the unit that the file states, or else the one that the user gave."""
        given = given and unit_named(given)
        if stated not in UNIT_EXPONENTS:
            return given
        if given and given != stated:
            self._report.warn(f"{self._table.origin} states {stated}, which was used over {given}")
        return stated

    def _style_of(self, marks: ColumnMarks) -> NumberStyle:
        given = self._options.decimal
        return explicit_style(given) if given else marks.style(self._table.delimiter)

    def _unit_of(self, parsed: ParsedNumber, unit_cell: str) -> str | None:
        return parsed.unit or (unit_cell and unit_named(unit_cell)) or self._unit

    def _frequency_hz(self, text: str, entry: Entry) -> float:
        if not (parsed := parse_number(text)):
            raise RowError(f"{shown(text)} is not one frequency: write it like 155.1 or 155.1 MHz")
        if not (unit := self._unit_of(parsed, entry.unit)):
            # A row with nothing but a number, such as a total, must not stop the import.
            if (
                entry.emission
                or entry.mode
                or entry.channel_width
                or self._options.default_emission
            ):
                raise missing_unit_error("frequency", text)
            raise RowError("no emission designator")
        value = self._style.value(parsed, text)
        frequency_hz = hertz(value, unit)
        if not RADIO_HZ[0] <= frequency_hz <= RADIO_HZ[1]:
            raise RowError(f"{value.normalize():f} {unit} is not a radio frequency: check the unit")
        if frequency_hz > LIKELY_HZ[1]:
            self.note(entry, f"few stations are above {format_hertz(LIKELY_HZ[1])}: check the unit")
        if _ROUNDED_BY_EXCEL.fullmatch(text):
            self.note(entry, "a spreadsheet may have rounded this frequency for display: check it")
        return frequency_hz


def _width_hz(text: str, column_unit: str | None, style: NumberStyle) -> float:
    if code := _BANDWIDTH_CODE.fullmatch(text.upper()):
        return hertz(Decimal(f"{code[1]}.{code[3]}0"), _CODE_UNITS[code[2]])
    if not (parsed := parse_number(text)):
        raise RowError(f"{shown(text)} is not a bandwidth: write it like 12.5 or 12.5 kHz")
    if not (unit := parsed.unit or column_unit):
        raise missing_unit_error("bandwidth", text)
    return hertz(style.value(parsed, text), unit)


def _marks_of(cells: Iterable[str]) -> ColumnMarks:
    marks = ColumnMarks()
    for text in filter(None, cells):
        for parsed in filter(None, map(parse_number, split_numbers(text))):
            marks.add(parsed, None)
    return marks
