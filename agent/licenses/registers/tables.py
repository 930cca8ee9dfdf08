"""Finds the tables in a sheet: below any title, under each row of headings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from bandwarden.core.base.errors import InputError

from . import ised
from .faults import setting
from .headings import is_header, is_told_row, layout_under, no_header
from .layout import Layout, Table, cell
from .numbers import unit_named
from .options import Columns
from .report import Report
from .sheets import Row, Sheet
from .uls import UlsRecords, is_uls_row
from .vocabulary import read_heading, says_ended, says_receiving

_MOST_TITLE_ROWS = 200
_DESIGNATOR = re.compile(r"\b[0-9]+[HKMG][0-9O]*[A-Z][0-9X][A-Z]", re.IGNORECASE)


class NoTableError(InputError):
    """Nothing in the sheet is recognized."""


def starts_table(cells: list[str], told: Columns) -> bool:
    return (
        is_header(cells, told)
        or is_told_row(cells, told)
        or is_uls_row(cells)
        or ised.is_ised_row(cells)
    )


def read_tables(sheet: Sheet, told: Columns, uls: UlsRecords, report: Report) -> Iterator[Table]:
    """ULS records go to `uls` instead, as they mean something only once their files are joined."""
    first = _first_row_of_a_table(sheet, told, report)
    row, cells = first
    rows: Iterator[Row] = chain([first], sheet.rows)
    if is_header(cells, told):
        layout, rows = _layout(sheet, row, cells, told), sheet.rows
    elif is_told_row(cells, told):
        layout = _layout(sheet, row, [], told)
    elif ised.is_ised_row(cells):
        layout = ised.LAYOUT
    else:
        uls.add(replace(sheet, rows=rows))
        return
    for table in _tables(replace(sheet, rows=rows), layout, told, report):
        _warn_of_a_code_page(sheet, table, report)
        yield table


def _first_row_of_a_table(sheet: Sheet, told: Columns, report: Report) -> Row:
    above: list[Row] = []
    for row, cells in sheet.rows:
        if starts_table(cells, told):
            for number, title in above:
                if any(map(_DESIGNATOR.search, title)):
                    report.skip(sheet.origin, number, "it is above the start of the table")
            return row, cells
        above.append((row, cells))
        if len(above) == _MOST_TITLE_ROWS:
            break
    raise NoTableError(f"{sheet.origin}: {no_header([cells for _, cells in above], told)}")


def _layout(sheet: Sheet, row: int, headings: list[str], told: Columns) -> Layout:
    try:
        return layout_under(headings, told)
    except InputError as error:
        raise InputError(f"{sheet.origin}, row {row}: {error}") from None


def _tables(sheet: Sheet, layout: Layout, told: Columns, report: Report) -> Iterator[Table]:
    table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
    for row, cells in sheet.rows:
        if not cell(cells, layout.frequency)[:1].isdigit() and (
            changed := _layout_from_here(sheet, (row, cells), layout, told)
        ):
            yield table
            layout = changed
            table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
        elif layout.width and any(map(str.strip, cells[layout.width :])):
            reason = f"it has more than the table's {layout.width} cells: quote any that holds a "
            report.skip(sheet.origin, row, reason + repr(sheet.delimiter))
        elif routine := _reason_to_leave_out(cells, layout):
            report.leave_out(sheet.origin, row, routine)
        else:
            table.entries.append(layout.entry(row, cells))
    yield table


def _layout_from_here(sheet: Sheet, row: Row, layout: Layout, told: Columns) -> Layout | None:
    """A row of units completes the headings above it, and new headings start another table."""
    number, cells = row
    if unit := unit_named(cell(cells, layout.frequency)):
        bandwidth, tolerance = (
            read_heading(cell(cells, column)).unit
            for column in (layout.bandwidth, layout.frequency_tolerance)
        )
        units = replace(
            layout.units,
            frequency=unit,
            bandwidth=bandwidth or layout.units.bandwidth,
            frequency_tolerance=tolerance or layout.units.frequency_tolerance,
        )
        if not is_header(cells, told) or layout_under(cells, told).emissions == layout.emissions:
            return replace(layout, units=units)
    # With columns told by number, any two words would pass for headings.
    by_number = isinstance(told.frequency, int) and isinstance(told.emission, int)
    if is_header(cells, Columns() if by_number else told):
        return _layout(sheet, number, cells, told)
    return None


def _reason_to_leave_out(cells: list[str], layout: Layout) -> str | None:
    if cells[0].startswith("# "):
        return "commented out"
    for column in layout.directions + layout.kinds:
        text = cell(cells, column)
        if says_receiving(text) or (text in ("R", "r") and column in layout.directions):
            return "receive-only"
    for column in layout.statuses:
        if says_ended(status := cell(cells, column)):
            return f"the license is {status.lower()}"
    return None


def _warn_of_a_code_page(sheet: Sheet, table: Table, report: Report) -> None:
    if sheet.assumed_encoding is None:
        return
    for entry in table.entries:
        if not (entry.name + entry.emission).isascii():
            shown = entry.emission if entry.name.isascii() else entry.name
            report.warn(
                f"{sheet.origin} is not all UTF-8, and was read as {sheet.assumed_encoding}. If "
                f"{shown!r} in row {entry.row} is garbled, name another code page, as in "
                f"{setting('encoding', 'cp1250')}"
            )
            return
