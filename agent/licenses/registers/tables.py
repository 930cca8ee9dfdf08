"""Finds the tables in a sheet. It skips title rows, and starts a table at each row of headings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from bandwarden.core.base.errors import InputError

from . import ised
from .faults import option_hint
from .headings import is_header, is_headerless_row, layout_from_header, missing_header_message
from .layout import Layout, Table, cell
from .numbers import unit_named
from .options import Columns
from .report import Report
from .sheets import Row, Sheet
from .uls import UlsRecords, is_uls_row
from .vocabulary import means_ended, means_receive_only, read_heading

_MOST_TITLE_ROWS = 200
_DESIGNATOR = re.compile(r"\b[0-9]+[HKMG][0-9O]*[A-Z][0-9X][A-Z]", re.IGNORECASE)


class NoTableError(InputError):
    """The sheet has no recognizable table."""


def starts_table(cells: list[str], given: Columns) -> bool:
    """Return whether the row is a header, or a data row of a known layout without headings."""
    return (
        is_header(cells, given)
        or is_headerless_row(cells, given)
        or is_uls_row(cells)
        or ised.is_ised_row(cells)
    )


def read_tables(sheet: Sheet, given: Columns, uls: UlsRecords, report: Report) -> Iterator[Table]:
    """Yield the sheet's tables.

    ULS records are added to `uls` instead, because they can be interpreted only once all their
    files are joined.
    """
    first = _first_row_of_a_table(sheet, given, report)
    row, cells = first
    rows: Iterator[Row] = chain([first], sheet.rows)
    if is_header(cells, given):
        layout, rows = _layout(sheet, row, cells, given), sheet.rows
    elif is_headerless_row(cells, given):
        layout = _layout(sheet, row, [], given)
    elif ised.is_ised_row(cells):
        layout = ised.LAYOUT
    else:
        uls.add(replace(sheet, rows=rows))
        return
    for table in _tables(replace(sheet, rows=rows), layout, given, report):
        _warn_of_guessed_encoding(sheet, table, report)
        yield table


def _first_row_of_a_table(sheet: Sheet, given: Columns, report: Report) -> Row:
    above: list[Row] = []
    for row, cells in sheet.rows:
        if starts_table(cells, given):
            for number, title in above:
                if any(map(_DESIGNATOR.search, title)):
                    report.skip(sheet.origin, number, "it is above the start of the table")
            return row, cells
        above.append((row, cells))
        if len(above) == _MOST_TITLE_ROWS:
            break
    problem = missing_header_message([cells for _, cells in above], given)
    raise NoTableError(f"{sheet.origin}: {problem}")


def _layout(sheet: Sheet, row: int, headings: list[str], given: Columns) -> Layout:
    try:
        return layout_from_header(headings, given)
    except InputError as error:
        raise InputError(f"{sheet.origin}, row {row}: {error}") from None


def _tables(sheet: Sheet, layout: Layout, given: Columns, report: Report) -> Iterator[Table]:
    table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
    for row, cells in sheet.rows:
        if not cell(cells, layout.frequency)[:1].isdigit() and (
            changed := _layout_from_here(sheet, (row, cells), layout, given)
        ):
            yield table
            layout = changed
            table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
        elif layout.width and any(map(str.strip, cells[layout.width :])):
            reason = f"it has more than the table's {layout.width} cells: quote any that holds a "
            report.skip(sheet.origin, row, reason + repr(sheet.delimiter))
        elif unwanted_reason := _reason_to_leave_out(cells, layout):
            report.leave_out(sheet.origin, row, unwanted_reason)
        else:
            table.entries.append(layout.entry(row, cells))
    yield table


def _layout_from_here(sheet: Sheet, row: Row, layout: Layout, given: Columns) -> Layout | None:
    """Return the new layout if this row changes it, and otherwise None.

    A row of units completes the headings above it, and a row of headings starts another table.
    """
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
        if (
            not is_header(cells, given)
            or layout_from_header(cells, given).emissions == layout.emissions
        ):
            return replace(layout, units=units)
    # With columns given by number, any two words would be mistaken for headings.
    by_number = isinstance(given.frequency, int) and isinstance(given.emission, int)
    if is_header(cells, Columns() if by_number else given):
        return _layout(sheet, number, cells, given)
    return None


def _reason_to_leave_out(cells: list[str], layout: Layout) -> str | None:
    if cells[0].startswith("# "):
        return "commented out"
    for column in layout.directions + layout.kinds:
        text = cell(cells, column)
        if means_receive_only(text) or (text in ("R", "r") and column in layout.directions):
            return "receive-only"
    for column in layout.statuses:
        if means_ended(status := cell(cells, column)):
            return f"the license is {status.lower()}"
    return None


def _warn_of_guessed_encoding(sheet: Sheet, table: Table, report: Report) -> None:
    if sheet.assumed_encoding is None:
        return
    for entry in table.entries:
        if not (entry.name + entry.emission).isascii():
            shown = entry.emission if entry.name.isascii() else entry.name
            report.warn(
                f"{sheet.origin} is not all UTF-8, and was read as {sheet.assumed_encoding}. If "
                f"{shown!r} in row {entry.row} is garbled, name another code page, as in "
                f"{option_hint('encoding', 'cp1250')}"
            )
            return
