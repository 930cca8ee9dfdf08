"""Finds damaged rows at the ends of a table, which would be taken for its header or footer."""

import logging
import re

import numpy as np

from bandwarden.core.base.errors import InputError

from .cells import Line, quantity
from .tables import ROWS_BESIDE, Table

_NEAR_DB = 15
_WORD = re.compile(r"(?!#[A-Z/0]+[!?]?$).*[^\W\d_]{3}")  # but not a spreadsheet's error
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
                    _report_frequency(line, cell, name)
            elif abs(found.value - x[row] - distance * step) < 0.2 * abs(step):
                raise InputError(
                    f"line {lines[0].number} lacks a frequency or a level: correct it, "
                    "or export again"
                )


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


def _report_frequency(line: Line, cell: str, name: str) -> None:
    if not _WORD.match(cell):
        raise InputError(f"line {line.number} lacks a frequency: correct it, or export again")
    _log.warning("%s: line %d has %r for a frequency, and is left out", name, line.number, cell)
