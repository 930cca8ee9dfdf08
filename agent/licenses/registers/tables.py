"""Finds the tables in a sheet. It skips title rows, and starts a table at each row of headings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from bandwarden.core.base.errors import InputError

from . import ised
from .faults import option_hint
from .headings import (
    MOST_COLUMNS,
    has_only_numbered_columns,
    is_header,
    is_headerless_row,
    layout_from_header,
    missing_header_message,
)
from .layout import Entry, Layout, Table, cell, first_label
from .number_lists import band_edges, split_numbers
from .numbers import parse_number, unit_named
from .options import Columns, RegisterOptions
from .recognition import DESIGNATOR
from .report import Report
from .selection import OUTSIDE, Selection
from .sheets import Row, Sheet
from .uls import UlsRecords, is_uls_row
from .validity import Validity
from .vocabulary import read_heading

_MOST_TITLE_ROWS = 200
_PAIR_DOUBT = "both frequencies of a pair were imported: remove one that is only received"


class NoTableError(InputError):
    """The sheet has no recognizable table."""


def starts_table(cells: list[str], options: RegisterOptions) -> bool:
    """Return whether the row is a header, or a data row of a known layout without headings."""
    return (
        is_header(cells, options.columns, not options.default_emission)
        or is_headerless_row(cells, options)
        or is_uls_row(cells)
        or ised.is_ised_row(cells)
    )


class TableReader:
    """Reads the wanted rows of all the sheets of one import."""

    def __init__(self, options: RegisterOptions, selection: Selection, report: Report) -> None:
        self._options, self._selection, self._report = options, selection, report
        self._validity = Validity(options)
        self.uls = UlsRecords(selection, self._validity, report)

    def tables(self, sheet: Sheet) -> Iterator[Table]:
        """Yield the sheet's tables.

        A sheet of ULS records is added to `uls` instead, because they can be interpreted only once
        all their files are joined.
        """
        rows, options = sheet.rows(), self._options
        first = row, cells = self._first_row_of_a_table(sheet, rows)
        if is_header(cells, options.columns, not options.default_emission):
            layout = self._layout(sheet, row, cells)
        elif is_headerless_row(cells, options):
            layout, rows = self._layout(sheet, row, []), chain([first], rows)
        elif ised.is_ised_row(cells):
            layout, rows = ised.LAYOUT, chain([first], rows)
        else:
            self.uls.add(sheet, first)
            return
        for table in self._tables(sheet, rows, layout):
            _warn_of_guessed_encoding(sheet, table, self._report)
            yield table

    def _first_row_of_a_table(self, sheet: Sheet, rows: Iterator[Row]) -> Row:
        above: list[Row] = []
        for row, cells in rows:
            if starts_table(cells, self._options):
                for number, title in above:
                    if any(map(DESIGNATOR.search, title)):
                        self._report.skip(
                            sheet.origin, number, "it is above the start of the table"
                        )
                return row, cells
            above.append((row, cells[:MOST_COLUMNS]))
            if len(above) == _MOST_TITLE_ROWS:
                break
        problem = missing_header_message([cells for _, cells in above], self._options.columns)
        raise NoTableError(f"{sheet.origin}: {problem}")

    def _layout(self, sheet: Sheet, row: int, headings: list[str]) -> Layout:
        try:
            return layout_from_header(headings, self._options)
        except InputError as error:
            raise InputError(f"{sheet.origin}, row {row}: {error}") from None

    def _tables(self, sheet: Sheet, rows: Iterator[Row], layout: Layout) -> Iterator[Table]:
        table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
        for row, cells in rows:
            frequency = layout.frequency_of(cells)
            doubts: list[str] = []
            if not frequency[:1].isdigit() and (
                changed := self._layout_from_here(sheet, (row, cells), layout)
            ):
                yield table
                layout = changed
                table = Table(sheet.origin, layout.units, sheet.delimiter, layout.names_are_ids)
            elif layout.width and any(map(str.strip, cells[layout.width :])):
                reason = f"it has more than the table's {layout.width} cells: quote any that holds"
                self._report.skip(sheet.origin, row, f"{reason} a {sheet.delimiter!r}")
            elif unwanted_reason := self._validity.reason_to_leave_out(cells, layout, doubts):
                self._report.leave_out(sheet.origin, row, unwanted_reason)
            elif not frequency:
                self._report.skip(sheet.origin, row, "no frequency")
            elif not parse_number(frequency):
                self._add_several(table, layout.entry(row, cells, doubts))
            elif self._selection.is_outside(
                table, frequency, layout.upper_of(cells), cell(cells, layout.unit)
            ):
                self._report.leave_out(sheet.origin, row, OUTSIDE)
                if layout.names_are_ids:
                    self._selection.drop_id(first_label(cells, layout.names))
            else:
                if not (layout.emissions or table.entries):
                    self._warn_of_unread_designators(table, cells, layout)
                self._selection.keep(table, layout.entry(row, cells, doubts))
        yield table

    def _warn_of_unread_designators(self, table: Table, cells: list[str], layout: Layout) -> None:
        for column, text in enumerate(cells):
            if DESIGNATOR.match(text.strip()) and column not in layout.modes:
                self._report.warn(
                    f"{table.origin}: column {column + 1} seems to hold designators; to use them, "
                    f"give --column emission={column + 1} (in a config, columns.emission = "
                    f"{column + 1})"
                )

    def _add_several(self, table: Table, whole: Entry) -> None:
        """Add an entry for each frequency or band in the row's cell."""
        count = len(table.entries)
        for entry in _split(whole):
            if not self._selection.is_outside(
                table, entry.frequency, entry.upper_frequency, entry.unit
            ):
                self._selection.keep(table, entry)
            elif table.names_are_ids:
                self._selection.drop_id(entry.name)
        if len(table.entries) == count:
            self._report.leave_out(table.origin, whole.row, OUTSIDE)

    def _layout_from_here(self, sheet: Sheet, row: Row, layout: Layout) -> Layout | None:
        """Return the new layout if this row changes it, and otherwise None.

        A row of units completes the headings above it, and a row of headings starts another table.
        """
        (number, cells), options = row, self._options
        if unit_named(cell(cells, layout.frequency)) and (
            not is_header(cells, options.columns)
            or layout_from_header(cells, options).emissions == layout.emissions != ()
        ):
            columns = {role: getattr(layout, role) for role in vars(layout.units)}
            units = {role: read_heading(cell(cells, c)).unit for role, c in columns.items()}
            stated = {role: unit for role, unit in units.items() if unit}
            return replace(layout, units=replace(layout.units, **stated))
        # With columns given by number, any two words would be mistaken for headings.
        given = Columns() if has_only_numbered_columns(options) else options.columns
        if is_header(cells, given, not options.default_emission):
            return self._layout(sheet, number, cells)
        return None


def _split(entry: Entry) -> Iterator[Entry]:
    frequencies, widths = split_numbers(entry.frequency), split_numbers(entry.channel_width)
    if len(widths) != len(frequencies):
        widths = [entry.channel_width] * len(frequencies)
    if len(frequencies) == 2 and "/" in entry.frequency:
        entry = entry._replace(doubts=(*entry.doubts, _PAIR_DOUBT))
    for text, width in zip(frequencies, widths, strict=True):
        one = entry._replace(frequency=text, channel_width=width)
        if edges := band_edges(text):
            one = one._replace(
                frequency=edges[0], lower_frequency=edges[0], upper_frequency=edges[1]
            )
        yield one


def _warn_of_guessed_encoding(sheet: Sheet, table: Table, report: Report) -> None:
    if sheet.assumed_encoding is None:
        return
    for entry in table.entries:
        texts = (entry.name, entry.emission, entry.holder, entry.site)
        if shown := next((text for text in texts if not text.isascii()), None):
            report.warn(
                f"{sheet.origin} is not all UTF-8, and was read as {sheet.assumed_encoding}. If "
                f"{shown!r} in row {entry.row} is garbled, name another code page, as in "
                f"{option_hint('encoding', 'cp1250')}"
            )
            return
