"""Collects the rows that an import did not use, and its warnings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from .sheets import Origin

_ROWS_SHOWN = 10


class Skipped(NamedTuple):
    """A row that gave no license, and the reason."""

    origin: Origin
    row: int
    reason: str
    is_fault: bool
    """False for a valid row that is not wanted, such as that of a receive-only station."""


class Report:
    """The unused rows and the warnings of one import."""

    def __init__(self) -> None:
        self._skipped: list[Skipped] = []
        self._warnings: dict[str, None] = {}
        self._notes: defaultdict[tuple[Origin, str], list[int]] = defaultdict(list)

    def skip(self, origin: Origin, row: int, reason: str) -> None:
        """Record a row that could not be read."""
        self._skipped.append(Skipped(origin, row, reason, is_fault=True))

    def leave_out(self, origin: Origin, row: int, reason: str) -> None:
        """Record a valid row that is not wanted."""
        self._skipped.append(Skipped(origin, row, reason, is_fault=False))

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    def note(self, origin: Origin, row: int, text: str) -> None:
        """Record a warning about a row. Rows with the same warning are listed on one line."""
        self._notes[origin, text].append(row)

    def skipped(self) -> list[Skipped]:
        return sorted(set(self._skipped), key=lambda s: (str(s.origin), s.row, s.reason))

    def warnings(self) -> list[str]:
        noted = (_line(origin, rows, text) for (origin, text), rows in self._notes.items())
        return [*noted, *self._warnings]

    def skipped_message(self) -> list[dict[str, Any]]:
        return [
            {"file": origin.file, "sheet": origin.sheet, "row": row, "reason": reason}
            for origin, row, reason, _ in self.skipped()
        ]

    def skipped_lines(self, are_faults: bool) -> list[str]:
        """Return a line for each file and reason, for either the faulty or the unwanted rows."""
        rows_by_reason = defaultdict(list)
        for each in self.skipped():
            if each.is_fault == are_faults:
                rows_by_reason[each.origin, each.reason].append(each.row)
        return [_line(origin, rows, reason) for (origin, reason), rows in rows_by_reason.items()]


def _line(origin: Origin, rows: Sequence[int], text: str) -> str:
    rows = sorted(set(rows))
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][-1] == row - 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    shown = ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:_ROWS_SHOWN]
    )
    if more := sum(map(len, runs[_ROWS_SHOWN:])):
        shown += f" and {more} more"
    return f"{origin}, row{'s' * (len(rows) > 1)} {shown}: {text}"
