"""Collects the rows that an import did not use, and its warnings."""

import bisect
import heapq
from array import array
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from .sheets import Origin

_ROWS_SHOWN = 10
# A text may quote a cell, so a register in a wrong layout would otherwise have one for each row.
_MOST_TEXTS = 2000
_LONGEST_TEXT = 600
_FURTHER_FAULTS = "further faults, which are named once those before are corrected"
_FURTHER_NOTES = "further warnings, which are named once those before are heeded"

_Rows = dict[tuple[Origin, str], "array[int]"]
"""Row numbers, by their file and a text about them."""


class Report:
    """The unused rows and the warnings of one import. A row takes four bytes."""

    def __init__(self) -> None:
        self._faulty: _Rows = {}
        self._unwanted: _Rows = {}
        self._notes: _Rows = {}
        self._warnings: dict[str, None] = {}

    def skip(self, origin: Origin, row: int, reason: str) -> None:
        """Record a row that could not be read."""
        _add(self._faulty, origin, row, reason, _FURTHER_FAULTS)

    def leave_out(self, origin: Origin, row: int, reason: str) -> None:
        """Record a valid row that is not wanted, such as that of a receive-only station."""
        _add(self._unwanted, origin, row, reason, "not wanted, like those before")

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    def note(self, origin: Origin, row: int, text: str) -> None:
        """Record a warning about a row. Rows with the same warning are listed on one line."""
        _add(self._notes, origin, row, text, _FURTHER_NOTES)

    def warnings(self) -> list[str]:
        noted = (_line(origin, rows, text) for (origin, text), rows in self._notes.items())
        return [*noted, *self._warnings]

    def skipped_count(self) -> int:
        return sum(len(rows) for each in (self._faulty, self._unwanted) for rows in each.values())

    def skipped_messages(self) -> Iterator[dict[str, Any]]:
        """Yield each unused row, in the order of the files' names and of the rows."""
        groups = [*self._faulty.items(), *self._unwanted.items()]
        for origin in sorted({origin for (origin, _), _ in groups}, key=str):
            own = (zip(rows, repeat(text)) for (at, text), rows in groups if at == origin)
            for row, reason in heapq.merge(*own):
                yield {"file": origin.file, "sheet": origin.sheet, "row": row, "reason": reason}

    def skipped_lines(self, are_faults: bool) -> list[str]:
        """Return a line for each file and reason, for either the faulty or the unwanted rows."""
        groups = self._faulty if are_faults else self._unwanted
        ordered = sorted(groups, key=lambda key: (str(key[0]), groups[key][0], key[1]))
        return [_line(origin, groups[origin, reason], reason) for origin, reason in ordered]


def _add(groups: _Rows, origin: Origin, row: int, text: str, further_text: str) -> None:
    """Add a row to its group, which stays sorted and holds each row once."""
    if (rows := groups.get((origin, text))) is None:
        text = text[:_LONGEST_TEXT] if len(groups) < _MOST_TEXTS else further_text
        rows = groups.setdefault((origin, text), array("I"))
    if not rows or rows[-1] < row:
        rows.append(row)
    elif rows[place := bisect.bisect_left(rows, row)] != row:
        rows.insert(place, row)


def _line(origin: Origin, rows: "array[int]", text: str) -> str:
    runs: list[list[int]] = []
    more = 0
    for index, row in enumerate(rows):
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        elif len(runs) < _ROWS_SHOWN:
            runs.append([row, row])
        else:
            more = len(rows) - index
            break
    shown = ", ".join(f"{first}-{last}" if last > first else f"{first}" for first, last in runs)
    return f"{origin}, row{'s' * (len(rows) > 1)} {shown}{f' and {more} more' * (more > 0)}: {text}"
