"""Finds damaged rows at the ends of a table, which would be taken for its header or footer."""

import logging
import re

import numpy as np

from bandwarden.core.base.errors import InputError

from .cells import Line, numbers, quantity
from .settings import is_heading
from .tables import ROWS_BESIDE, Table
from .trace_file import Values

_NEAR_DB = 15
# A setting's name has a word, and is neither a spreadsheet's error nor a garbled number.
_WORD = re.compile(r"(?!#[A-Z/0]+[!?]?$|.*\d{3}).*[^\W\d_]{3}")
_log = logging.getLogger(__name__)


def check_ends(table: Table, x_column: int, name: str) -> None:
    """Refuse a line beside the table that is surely its row, and warn of one that may be."""
    x, position = table.columns[x_column], table.positions[x_column]
    for lines, row, step in (
        (table.above[: -ROWS_BESIDE - 1 : -1], 0, x[0] - x[1]),
        (table.below, -1, x[-1] - x[-2]),
    ):
        for distance, line in enumerate(lines, 1):
            cell = "".join(line.cells[position : position + 1])
            if not (found := quantity(cell)):
                if distance == 1 and _has_levels(table, line, x_column, row):
                    is_under_headings = row == 0 and any(
                        is_heading(each) and len(each.cells) == len(line.cells)
                        for each in lines[1:2]
                    )
                    _report_frequency(line, cell, name, is_under_headings)
            elif abs(found.value - x[row] - distance * step) < 0.2 * abs(step):
                raise InputError(
                    f"line {lines[0].number} lacks a frequency or a level: correct it, "
                    "or export again"
                )


def check_headings(headings: Line, x: Values, first: Line, name: str) -> None:
    """Do likewise for a log whose last headings are the frequencies `x`."""
    labels = headings.cells[: -len(x)]
    step = x[1] - x[0]
    for distance, cell in enumerate(labels[: -ROWS_BESIDE - 1 : -1], 1):
        if (found := quantity(cell)) and abs(found.value - x[0] + distance * step) < 0.2 * step:
            raise InputError(f"line {headings.number} lacks a frequency: correct it")
    levels = numbers(first.cells[len(labels) - 1 : len(labels) + 1]) if labels else []
    if len(levels) == 2 and abs(levels[0] - levels[1]) < _NEAR_DB and levels[0] < 0:
        _report_frequency(headings, labels[-1], name)


def _has_levels(table: Table, line: Line, x_column: int, row: int) -> bool:
    """Return whether the line has the cells of a row, with levels like those of the nearest."""
    missing = len(table.first.cells) - len(line.cells)
    if missing and (missing, len(line.cells)) != (1, table.positions[x_column]):
        return False
    others = np.delete(np.arange(len(table.positions)), x_column)
    found = [quantity(line.cells[table.positions[column]]) for column in others]
    return all(
        each and abs(each.value - level) < _NEAR_DB
        for each, level in zip(found, table.columns[others, row].tolist(), strict=True)
    )


def _report_frequency(line: Line, cell: str, name: str, is_surely_row: bool = False) -> None:
    if is_surely_row or not _WORD.match(cell):
        raise InputError(f"line {line.number} lacks a frequency: correct it, or export again")
    _log.warning(
        "%s: line %d has %r for a frequency, and that point is left out", name, line.number, cell
    )
