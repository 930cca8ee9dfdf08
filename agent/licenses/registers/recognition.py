"""Recognizes a register from its first lines, for commands that expect a trace."""

import re
from itertools import pairwise

from .layout import cell
from .numbers import parse_number

DESIGNATOR = re.compile(r"\b[0-9]{1,4}[HKMG][0-9O]{0,3}[A-Z][0-9X][A-Z]", re.IGNORECASE)
_CELL_END = re.compile(r"[,;\t|]")
_FREQUENCY = re.compile("hz|fre[qc]", re.IGNORECASE)
_LEVEL = re.compile("db|level|ampl|trace", re.IGNORECASE)
_WORD = re.compile(r"(?![kmg]?hz|db|nan|inf)\b[^\W\d_]{2,}", re.IGNORECASE)
_TITLE_LINES, _FEWEST_ROWS = 20, 30


def looks_like_register(lines: list[str]) -> bool:
    """Return whether most lines hold a designator, or the table is one of stations."""
    rows = [line for line in lines if _CELL_END.search(line)]
    if rows and 2 * sum(bool(DESIGNATOR.search(line)) for line in rows) >= len(lines):
        return True
    return any(
        _lists_stations(line, rows[index + 1 :])
        for index, line in enumerate(rows[:_TITLE_LINES])
        if _FREQUENCY.search(line) and not _LEVEL.search(line)
    )


def _lists_stations(header: str, rows: list[str]) -> bool:
    """Return whether the rows hold words, and either licenses or frequencies in no even order."""
    if 10 * sum(bool(_WORD.search(row)) for row in rows) <= 9 * len(rows):
        return False
    from .vocabulary import read_heading  # slow to import, and traces need not wait for it

    delimiter = max(",;\t|", key=header.count)
    ranks = [read_heading(text).ranks for text in header.split(delimiter)]
    column = next((index for index, roles in enumerate(ranks) if "frequency" in roles), None)
    numbers = filter(None, (parse_number(cell(row.split(delimiter), column)) for row in rows))
    steps = [second.as_decimal - first.as_decimal for first, second in pairwise(numbers)]
    if len(steps) < _FEWEST_ROWS:
        return False
    usual = sorted(steps)[len(steps) // 2]
    is_even = 10 * sum(5 * abs(step - usual) < abs(usual) for step in steps) > 9 * len(steps)
    return not is_even or any("call_sign" in roles or roles.get("id") == 0 for roles in ranks)
