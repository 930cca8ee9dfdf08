"""What an import has to tell besides its licenses: the rows left out, and its doubts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from .sheets import Origin

_ROWS_SHOWN = 10


class Skipped(NamedTuple):
    origin: Origin
    row: int
    reason: str
    is_fault: bool
    """False for a sound row that is not wanted, such as a receiver's."""


class Report:
    def __init__(self) -> None:
        self._skipped: list[Skipped] = []
        self._warnings: dict[str, None] = {}
        self._notes: defaultdict[tuple[Origin, str], list[int]] = defaultdict(list)

    def skip(self, origin: Origin, row: int, reason: str) -> None:
        self._skipped.append(Skipped(origin, row, reason, is_fault=True))

    def leave_out(self, origin: Origin, row: int, reason: str) -> None:
        self._skipped.append(Skipped(origin, row, reason, is_fault=False))

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    def note(self, origin: Origin, row: int, text: str) -> None:
        """A warning about a row. Rows with the same one share a line."""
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
        """One for each file and reason."""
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
    shown = ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs[:_ROWS_SHOWN])
    if more := sum(map(len, runs[_ROWS_SHOWN:])):
        shown += f" and {more} more"
    return f"{origin}, row{'s' * (len(rows) > 1)} {shown}: {text}"
