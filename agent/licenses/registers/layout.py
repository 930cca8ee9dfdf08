"""Describes which column of a table holds what, and extracts and cleans the cells."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from .sheets import Origin

_PLACEHOLDERS = {"-", "--", "\u2013", "\u2014", "n/a", "#n/a", "null", "none", "nan"}
# No-break spaces, full-width forms and invisible marks come with text pasted from elsewhere.
_PASTED_CHARACTERS = {
    **{code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF], ""),
}
_NEEDLESS_FRACTION = re.compile(r"(?<=[0-9])[.,]0$")


class Entry(NamedTuple):
    """The relevant cells of one row, trimmed but not yet parsed."""

    row: int
    name: str
    frequency: str
    emission: str
    unit: str = ""
    upper_frequency: str = ""
    bandwidth: str = ""
    frequency_tolerance: str = ""
    tolerance_pct: str = ""


@dataclass(frozen=True)
class Units:
    """The units of a table's columns, as its headings or the register's publisher state them."""

    frequency: str | None = None
    bandwidth: str | None = None
    frequency_tolerance: str | None = None


@dataclass
class Table:
    """The entries of consecutive rows that share one layout."""

    origin: Origin
    units: Units
    delimiter: str
    names_are_ids: bool = False
    entries: list[Entry] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """The column of each role in a table. Columns count from 0."""

    frequency: int
    emissions: tuple[int, ...]
    units: Units
    width: int | None = None
    names: tuple[int, ...] = ()
    """The columns that may name the license. The first that is not empty is used."""
    names_are_ids: bool = False
    unit: int | None = None
    bandwidth: int | None = None
    frequency_tolerance: int | None = None
    tolerance_pct: int | None = None
    directions: tuple[int, ...] = ()
    kinds: tuple[int, ...] = ()
    """Columns read like `directions`, except that a lone R is ignored: it could mean a repeater."""
    statuses: tuple[int, ...] = ()

    def entry(self, row: int, cells: list[str]) -> Entry:
        name = ""
        for column in self.names:
            name = name or label(cells, column)
        emissions = [cell(cells, column) for column in self.emissions]
        return Entry(
            row,
            name,
            cell(cells, self.frequency),
            "; ".join(filter(None, emissions)),
            unit=cell(cells, self.unit),
            bandwidth=cell(cells, self.bandwidth),
            frequency_tolerance=cell(cells, self.frequency_tolerance),
            tolerance_pct=cell(cells, self.tolerance_pct),
        )


def cell(cells: list[str], column: int | None) -> str:
    """Return the cleaned text of a cell, or "" if it is missing or holds a placeholder."""
    if column is None or column >= len(cells):
        return ""
    text = cells[column]
    if not text or type(text) is not str:  # a `StoredNumber` must keep its type
        return text
    text = (text if text.isascii() else text.translate(_PASTED_CHARACTERS)).strip()
    if text[:1] in "='":  # these prefixes make Excel keep a cell as text
        text = text.lstrip("=").strip("\"'")
    return "" if len(text) < 5 and text.lower() in _PLACEHOLDERS else text


def label(cells: list[str], column: int) -> str:
    """Return a name or serial number, without the .0 that exporters add to a whole number."""
    text = cell(cells, column)
    return _NEEDLESS_FRACTION.sub("", text) if text[:-2].isdigit() else text
