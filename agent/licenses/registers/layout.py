"""Describes which column of a table holds what, and extracts and cleans the cells."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from .numbers import ColumnMarks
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
    lower_frequency: str = ""
    """The band's lower edge. If the row states no center, `frequency` is the same."""
    mode: str = ""
    channel_width: str = ""
    holder: str = ""
    call_sign: str = ""
    site: str = ""
    doubts: tuple[str, ...] = ()
    """Warnings that apply if the row is used."""


@dataclass(frozen=True)
class Units:
    """The units of a table's columns, as its headings or the register's publisher state them."""

    frequency: str | None = None
    bandwidth: str | None = None
    frequency_tolerance: str | None = None
    channel_width: str | None = None
    lower_frequency: str | None = None
    upper_frequency: str | None = None


@dataclass
class Table:
    """The entries of consecutive rows that share one layout."""

    origin: Origin
    units: Units
    delimiter: str
    names_are_ids: bool = False
    entries: list[Entry] = field(default_factory=list)
    marks: ColumnMarks = field(default_factory=ColumnMarks)
    """What the frequencies show, including those of the rows that were dropped."""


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
    station_types: tuple[int, ...] = ()
    """Those of `directions` that may also name other kinds of station."""
    statuses: tuple[int, ...] = ()
    yes_or_no: tuple[int, ...] = ()
    """Those of `statuses` whose heading, such as Active, gives a meaning to 1 and 0."""
    regions: tuple[int, ...] = ()
    """Those of `statuses` whose heading, such as State, may also mean a part of a country."""
    end_dates: tuple[int, ...] = ()
    lower_frequency: int | None = None
    upper_frequency: int | None = None
    modes: tuple[int, ...] = ()
    channel_width: int | None = None
    holders: tuple[int, ...] = ()
    call_signs: tuple[int, ...] = ()
    sites: tuple[int, ...] = ()

    def frequency_of(self, cells: list[str]) -> str:
        """Return the frequency, or else the band's lower edge."""
        return cell(cells, self.frequency) or self._lower_of(cells)

    def upper_of(self, cells: list[str]) -> str:
        text = cell(cells, self.upper_frequency)
        return text and self._with_unit(text, self.units.upper_frequency)

    def entry(self, row: int, cells: list[str], doubts: list[str]) -> Entry:
        emissions = [cell(cells, column) for column in self.emissions]
        return Entry(
            row,
            first_label(cells, self.names),
            self.frequency_of(cells),
            "; ".join(filter(None, emissions)),
            unit=cell(cells, self.unit),
            upper_frequency=self.upper_of(cells),
            bandwidth=cell(cells, self.bandwidth),
            frequency_tolerance=cell(cells, self.frequency_tolerance),
            tolerance_pct=cell(cells, self.tolerance_pct),
            lower_frequency=self._lower_of(cells),
            mode=first_label(cells, self.modes),
            channel_width=cell(cells, self.channel_width),
            holder=first_label(cells, self.holders),
            call_sign=first_label(cells, self.call_signs),
            site=first_label(cells, self.sites),
            doubts=tuple(doubts),
        )

    def _lower_of(self, cells: list[str]) -> str:
        text = cell(cells, self.lower_frequency)
        return text and self._with_unit(text, self.units.lower_frequency)

    def _with_unit(self, text: str, unit: str | None) -> str:
        """Append an edge's unit if it differs from the frequency's."""
        is_other = unit and unit != self.units.frequency and text[-1].isdigit()
        return type(text)(f"{text} {unit}") if is_other else text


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


def first_label(cells: list[str], columns: tuple[int, ...]) -> str:
    for column in columns:
        if text := label(cells, column):
            return text
    return ""
