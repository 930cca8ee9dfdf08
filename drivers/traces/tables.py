"""Reads the usual layout: settings, then a row for each point and a column for each trace."""

import logging
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from bandwarden.core.base.errors import InputError

from .axes import FEWEST_POINTS, UNUSED_DB, is_row_index, zero_span_error
from .cells import Line, is_frequency_unit, is_row, quantity, unit_in
from .choice import statistic_named
from .settings import POINTS, Settings, is_heading
from .trace_file import Values

_MAX_HEADER_LINES = 5000
_MAX_LINES_ABOVE = 2 * _MAX_HEADER_LINES  # A file with no table by then holds something else.
_MAX_HEADING_LINES = 5  # searched upward from the first row
_MAX_MARKERS = 30
ROWS_BESIDE = FEWEST_POINTS  # more lines than these would make a table of their own
_CUT_LEVEL_DB = 30
_log = logging.getLogger(__name__)


class _AxisScore(NamedTuple):
    """Evidence that a column holds the frequencies, ordered from strongest to weakest."""

    is_named: bool
    is_not_row_index: bool
    advances: bool
    is_positive: bool
    evenness: float


@dataclass
class Table:
    """Consecutive rows with the same layout, and the text above them."""

    above: list[Line]
    first: Line
    positions: list[int]
    """The indexes of the cells that hold numbers in each row."""
    values: "array[float]" = field(default_factory=lambda: array("d"))
    line_numbers: "array[int]" = field(default_factory=lambda: array("L"))
    is_ended: bool = True
    below: list[Line] = field(default_factory=list)
    """The first lines after the rows."""

    @property
    def columns(self) -> Values:
        return np.frombuffer(self.values).reshape(-1, len(self.positions)).T

    def heading(self, column: int) -> str:
        """Return a column's heading, whose name and unit may be on separate lines."""
        position = self.positions[column]
        lines = takewhile(is_heading, reversed(self.above[-_MAX_HEADING_LINES:]))
        headings = [line.cells for line in lines if _names_columns(line.cells)][:2]
        return " ".join(cells[position] for cells in headings[::-1] if position < len(cells))

    @property
    def is_list_of_markers(self) -> bool:
        title = " ".join(cell for line in self.above[-2:] for cell in line.cells)
        is_titled = re.search(r"(?i)marker|peak (list|table)|limit", title)
        return bool(is_titled) and len(self.line_numbers) <= _MAX_MARKERS

    def unit(self, column: int) -> str | None:
        position = self.positions[column]
        cell, following = [*self.first.cells, ""][position : position + 2]
        written = quantity(cell)
        beside = None if quantity(following) else unit_in(following)
        return (written and written.unit) or beside or unit_in(self.heading(column))

    def frequency_column(self) -> int:
        """Return the index of the frequency column.

        A column with a frequency heading or unit is preferred. Otherwise the one with the most even
        steps is chosen, unless it merely numbers the rows.
        """
        columns = self.columns

        def score(column: int) -> _AxisScore:
            values = np.nan_to_num(columns[column], posinf=0, neginf=0).clip(-1e15, 1e15)
            steps = np.diff(values)
            usual = np.median(steps)
            advances = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9 and steps.any()
            evenness = (np.abs(steps - usual) < 0.2 * abs(usual)).mean()
            is_named = (
                is_frequency_unit(self.unit(column)) or "freq" in self.heading(column).lower()
            )
            is_axis = advances and not (is_row_index(values) and len(columns) > 2)
            return _AxisScore(is_named and advances, is_axis, advances, values.min() >= 0, evenness)

        best = max(range(len(columns)), key=score)
        if score(best).advances or score(best).evenness > 0.5:
            return best
        if np.ptp(columns[0]) == 0 and columns[0, 0] > 0:
            raise zero_span_error("all its rows have one frequency")
        raise InputError(
            f"no column of the rows from line {self.first.number} on rises as frequencies do: "
            "export frequency and level, in order of frequency"
        )

    def level_columns(self, frequency_column: int) -> list[tuple[int, bool]]:
        """Return the index of each level column, and whether its trace is in use (not blank)."""
        columns, x = self.columns, self.columns[frequency_column]
        candidates = [
            column
            for column, values in enumerate(columns)
            if not np.array_equal(values, x, equal_nan=True)
            and not is_frequency_unit(self.unit(column))
            and not (column == 0 and is_row_index(values))
        ]
        return [(column, _is_in_use(columns[column])) for column in candidates]


def _names_columns(cells: list[str]) -> bool:
    """Return whether the cells are column headings, not a setting whose value is a word."""
    if len(cells) == 1:
        return unit_in(cells[0]) == cells[0]
    if re.search(r"(?i)(units?|axis|scale|mode|type|detector):?$", cells[0]):
        return False
    if sum(bool(statistic_named(cell)) for cell in cells) > 1:
        return True
    return any(unit_in(cell) or re.search(r"(?i)fre[qck]|time|частот", cell) for cell in cells)


def _is_in_use(levels: Values) -> bool:
    return bool((levels > UNUSED_DB).any() and (levels != levels[0]).any())


def read_tables(lines: Iterable[Line], name: str) -> Iterator[Table]:
    """Yield each table that has enough rows to be a trace."""
    text: list[Line] = []
    table: Table | None = None
    ended: Table | None = None
    has_table = False
    for count, line in enumerate(lines):
        has_table = has_table or (table is not None and len(table.line_numbers) >= FEWEST_POINTS)
        if not has_table and count > _MAX_LINES_ABOVE:
            return
        found = {p: q.value for p, cell in enumerate(line.cells) if (q := quantity(cell))}
        is_within = table is not None and not text and len(table.line_numbers) >= FEWEST_POINTS
        if table and is_within and table.positions[0] in found and [*found] != table.positions:
            if _is_cut_off(line, table, found, name):
                break
        elif not is_row(line.cells):
            _note_below(ended, line)
            _note_below(table, line)
            text.append(line)
            del text[_MAX_HEADER_LINES:]
            continue
        elif table is None or text or [*found] != table.positions:
            if table and len(table.line_numbers) >= FEWEST_POINTS:
                yield from filter(None, [ended])
                ended = table
            elif table:  # too short for a table, so these numbers are settings
                text = [*table.above, table.first, *text]
            table, text = Table(text, line, [*found]), []
        _note_below(ended, line)
        table.values.extend(found.get(position, math.nan) for position in table.positions)
        table.line_numbers.append(line.number)
        table.is_ended = line.is_ended
    yield from filter(None, [ended])
    if table and len(table.line_numbers) >= FEWEST_POINTS:
        yield _without_cut_row(table, name)


def _note_below(table: Table | None, line: Line) -> None:
    if table and len(table.below) < ROWS_BESIDE:
        table.below.append(line)


def _is_cut_off(line: Line, table: Table, found: dict[int, float], name: str) -> bool:
    is_cut = not line.is_ended and len(found) < len(table.positions)
    if is_cut:
        _log.warning("%s ends inside line %d, which is left out", name, line.number)
    return is_cut


def _without_cut_row(table: Table, name: str) -> Table:
    """Drop the last row of a truncated file, where a level of -85.3 might read as a peak of -8."""
    rows, declared = len(table.line_numbers), Settings(table.above).count(POINTS)
    if declared and rows < declared:
        _log.warning(
            "%s has %d of its %d points; the available points are read", name, rows, declared
        )
    elif table.is_ended or not _ends_with_jump(table):
        return table
    else:
        _log.warning("%s ends inside line %d, which is left out", name, table.line_numbers[-1])
    if not table.is_ended and rows > FEWEST_POINTS:
        table.line_numbers.pop()
        del table.values[-len(table.positions) :]
    return table


def _ends_with_jump(table: Table) -> bool:
    """Return whether the file's last number is a level that may have lost its last digits."""
    width = len(table.positions)
    before, last = table.values[-1 - width], table.values[-1]
    return len(table.line_numbers) > FEWEST_POINTS and before + _CUT_LEVEL_DB < last <= 0
