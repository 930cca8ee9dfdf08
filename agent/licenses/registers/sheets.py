"""The rows of text cells that both text files and workbooks are read into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

ROWS_PER_PROGRESS = 4096

Row = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""


class Origin(NamedTuple):
    """The file that a row comes from and, in a workbook, the sheet."""

    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


@dataclass(frozen=True)
class Sheet:
    """The contents of a text file, or of one sheet of a workbook."""

    origin: Origin
    rows: Callable[[], Iterator[Row]]
    """Reads the rows that are not empty, from the first on."""
    delimiter: str = ""
    assumed_encoding: str | None = None
    """The encoding that was used, if it had to be guessed."""
