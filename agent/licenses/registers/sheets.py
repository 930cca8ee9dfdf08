"""Rows of text cells, from whichever kind of file holds them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

Row = tuple[int, list[str]]
"""The number that an editor or a spreadsheet shows for the row, and its cells."""


class Origin(NamedTuple):
    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


@dataclass(frozen=True)
class Sheet:
    origin: Origin
    rows: Iterator[Row]
    """Without the empty ones."""
    delimiter: str = ""
    assumed_encoding: str | None = None
