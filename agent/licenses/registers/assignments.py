"""Parses each entry of a table into a frequency assignment, or reports why it cannot."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.itu.designator import (
    Designator,
    format_designator,
    is_class_alone,
    parse_designators,
)

from .faults import AmbiguityError, RowError, option_hint
from .layout import Entry, Table
from .numbers import (
    LIKELY_HZ,
    UNIT_EXPONENTS,
    NumberStyle,
    ParsedNumber,
    column_style,
    explicit_style,
    hertz,
    parse_number,
    unit_named,
)
from .options import RegisterOptions
from .report import Report
from .tolerances import read_frequency_tolerance, read_tolerance_pct

_RADIO_HZ = (3e3, 3e12)
_LEAST_BAND_FILL = 0.9  # an emission is centered in a licensed band only if it fills this share
_ROUNDED_BY_EXCEL = re.compile(r"[1-9](?:[.,][0-9]{1,2})?E\+[0-9]{2}")


class Assignment(NamedTuple):
    """The name, frequency, emissions and tolerances that one row of a register states."""

    name: str
    frequency_hz: float
    designators: tuple[Designator, ...]
    """The emissions. Empty if they could not be read, or if the row is outside the range."""
    frequency_tolerance: str | None = None
    tolerance_pct: float | None = None
    name_is_id: bool = False
    is_in_range: bool = True


def read_assignments(
    table: Table, options: RegisterOptions, report: Report
) -> Iterator[Assignment]:
    """Yield the assignment of each usable entry, and add the other entries to the report."""
    reader = _Reader(table, options, report)
    for entry in table.entries:
        try:
            yield reader.assignment(entry)
        except AmbiguityError as error:
            raise InputError(f"{table.origin}, row {entry.row}: {error}") from None
        except InputError as error:
            report.skip(table.origin, entry.row, str(error))


class _Reader:
    """Parses the entries of one table, with the units and decimal marks of its columns."""

    def __init__(self, table: Table, options: RegisterOptions, report: Report) -> None:
        self._table, self._options, self._report = table, options, report
        self._unit = self._column_unit(table.units.frequency, options.unit)
        self._bandwidth_unit = self._column_unit(table.units.bandwidth, options.bandwidth_unit)
        entries = [entry for entry in table.entries if entry.emission]
        self._style = self._infer_style(
            ((e.frequency, e.unit) for e in entries), are_frequencies=True
        )
        self._bandwidth_style = self._infer_style((e.bandwidth, "") for e in entries if e.bandwidth)

    def assignment(self, entry: Entry) -> Assignment:
        if not entry.frequency or not entry.emission:
            raise RowError("no emission designator" if entry.frequency else "no frequency")
        frequency_hz = self._frequency_hz(entry.frequency, entry)
        upper_hz = frequency_hz
        if entry.upper_frequency:
            upper_hz = max(frequency_hz, self._frequency_hz(entry.upper_frequency, entry))
        without_emission = Assignment(
            entry.name, frequency_hz, (), name_is_id=self._table.names_are_ids
        )
        if not self._is_in_range((frequency_hz + upper_hz) / 2):
            self._report.leave_out(self._table.origin, entry.row, "outside the frequency range")
            return without_emission._replace(is_in_range=False)
        try:
            designators = self._designators(entry)
            tolerance_pct = read_tolerance_pct(entry.tolerance_pct)
        except AmbiguityError:
            raise
        except InputError as error:
            self._report.skip(self._table.origin, entry.row, str(error))
            return without_emission
        widest = max(designators, key=lambda designator: designator.necessary_bandwidth_hz)
        if widest.necessary_bandwidth_hz > 2 * frequency_hz:
            at = format_frequency(frequency_hz)
            raise RowError(f"{widest.text} is too wide to be centered on {at}: check the unit")
        if upper_hz > frequency_hz:
            center_hz = self._middle_of_band(entry, frequency_hz, upper_hz, widest)
            return without_emission._replace(frequency_hz=center_hz, designators=designators)
        if not entry.name:
            self._note(entry, "no name, so the id is the frequency; --column id=HEADING gives one")
        tolerance = self._frequency_tolerance(entry)
        return Assignment(
            entry.name,
            frequency_hz,
            designators,
            tolerance,
            tolerance_pct,
            without_emission.name_is_id,
        )

    def _column_unit(self, stated: str | None, given: str | None) -> str | None:
        """Return the unit that the file states, or else the one that the user gave."""
        given = given and unit_named(given)
        if stated not in UNIT_EXPONENTS:
            return given
        if given and given != stated:
            self._report.warn(f"{self._table.origin} states {stated}, which was used over {given}")
        return stated

    def _infer_style(
        self, cells: Iterable[tuple[str, str]], are_frequencies: bool = False
    ) -> NumberStyle:
        """Return the number style of a column, given each cell's text and its unit cell."""
        if self._options.decimal:
            return explicit_style(self._options.decimal)
        numbers = (
            (parsed, self._unit_of(parsed, unit_cell) if are_frequencies else None)
            for text, unit_cell in cells
            if (parsed := parse_number(text))
        )
        return column_style(numbers, self._table.delimiter)

    def _unit_of(self, parsed: ParsedNumber, unit_cell: str) -> str | None:
        return parsed.unit or (unit_cell and unit_named(unit_cell)) or self._unit

    def _frequency_hz(self, text: str, entry: Entry) -> float:
        if not (parsed := parse_number(text)):
            raise RowError(f"{text!r} is not one frequency: write it like 155.1 or 155.1 MHz")
        if not (unit := self._unit_of(parsed, entry.unit)):
            raise AmbiguityError(
                f"the frequency {text!r} has no unit: say whether it is Hz, kHz, MHz or GHz, "
                f"in the heading or as in {option_hint('unit', 'MHz')}"
            )
        value = self._style.value(parsed, text)
        frequency_hz = hertz(value, unit)
        if not _RADIO_HZ[0] <= frequency_hz <= _RADIO_HZ[1]:
            raise RowError(f"{value.normalize():f} {unit} is not a radio frequency: check the unit")
        if frequency_hz > LIKELY_HZ[1]:
            self._note(
                entry, f"few stations are above {format_hertz(LIKELY_HZ[1])}: check the unit"
            )
        if _ROUNDED_BY_EXCEL.fullmatch(text):
            self._note(entry, "a spreadsheet may have rounded this frequency for display: check it")
        return frequency_hz

    def _is_in_range(self, frequency_hz: float) -> bool:
        lowest, highest = self._options.min_frequency, self._options.max_frequency
        return (lowest is None or frequency_hz >= lowest) and (
            highest is None or frequency_hz <= highest
        )

    def _designators(self, entry: Entry) -> tuple[Designator, ...]:
        text = entry.emission
        if entry.bandwidth and not text[0].isdigit() and is_class_alone(text):
            text = format_designator(self._bandwidth_hz(entry.bandwidth), text)
            self._note(entry, "the bandwidth column was taken as the class's necessary bandwidth")
        designators = parse_designators(text)
        for designator in designators:
            for warning in designator.warnings:
                self._note(entry, warning)
        return designators

    def _bandwidth_hz(self, text: str) -> float:
        if not (parsed := parse_number(text)):
            raise RowError(f"{text!r} is not a bandwidth: write it like 12.5 or 12.5 kHz")
        if not (unit := parsed.unit or self._bandwidth_unit):
            raise AmbiguityError(
                f"the bandwidth {text!r} has no unit: say whether it is Hz, kHz, MHz or GHz, "
                f"in the heading or as in {option_hint('bandwidth_unit', 'kHz')}"
            )
        return hertz(self._bandwidth_style.value(parsed, text), unit)

    def _middle_of_band(
        self, entry: Entry, lower_hz: float, upper_hz: float, widest: Designator
    ) -> float:
        """Return the center of a licensed band. Raises `RowError` if the emission is narrower."""
        if widest.necessary_bandwidth_hz < _LEAST_BAND_FILL * (upper_hz - lower_hz):
            band = f"{format_frequency(lower_hz)} to {format_frequency(upper_hz)}"
            raise RowError(
                f"the emission may lie anywhere from {band}: put its frequency in the config"
            )
        self._note(entry, "an emission that fills its licensed band was put in the band's middle")
        return round((lower_hz + upper_hz) / 2, 3)

    def _frequency_tolerance(self, entry: Entry) -> str | None:
        if not entry.frequency_tolerance:
            return None
        try:
            return read_frequency_tolerance(
                entry.frequency_tolerance, self._table.units.frequency_tolerance
            )
        except RowError as error:
            self._note(entry, f"{error}; the frequency will be reported but not enforced")
            return None

    def _note(self, entry: Entry, text: str) -> None:
        self._report.note(self._table.origin, entry.row, text)
