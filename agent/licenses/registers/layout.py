"""Which cell of a row holds what."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from .sheets import Origin

_BLANKS = {"-", "--", "\u2013", "\u2014", "n/a", "#n/a", "null", "none", "nan"}
# No-break spaces, full-width forms and invisible marks come with text pasted from elsewhere.
_PASTED = {
    **{code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF], ""),
}
_NEEDLESS_FRACTION = re.compile(r"(?<=[0-9])[.,]0$")


class Entry(NamedTuple):
    """The cells of a row that matter, trimmed but not yet understood."""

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
    """As the headings, or the register's publisher, state them."""

    frequency: str | None = None
    bandwidth: str | None = None
    frequency_tolerance: str | None = None


@dataclass
class Table:
    origin: Origin
    units: Units
    delimiter: str
    names_are_ids: bool = False
    entries: list[Entry] = field(default_factory=list)


@dataclass(frozen=True)
class Layout:
    """Columns count from 0."""

    frequency: int
    emissions: tuple[int, ...]
    units: Units
    width: int | None = None
    names: tuple[int, ...] = ()
    """The first that is filled names the license."""
    names_are_ids: bool = False
    unit: int | None = None
    bandwidth: int | None = None
    frequency_tolerance: int | None = None
    tolerance_pct: int | None = None
    directions: tuple[int, ...] = ()
    kinds: tuple[int, ...] = ()
    """Like directions, but a lone R in them could be a repeater."""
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
    """Empty where the row is short, or holds a placeholder."""
    if column is None or column >= len(cells):
        return ""
    text = cells[column]
    if not text or type(text) is not str:  # a stored number must keep its type
        return text
    text = (text if text.isascii() else text.translate(_PASTED)).strip()
    if text[:1] in "='":  # how Excel is made to keep text as it is
        text = text.lstrip("=").strip("\"'")
    return "" if len(text) < 5 and text.lower() in _BLANKS else text


def label(cells: list[str], column: int) -> str:
    """A name or a serial number, without the .0 that exporters put after a whole number."""
    text = cell(cells, column)
    return _NEEDLESS_FRACTION.sub("", text) if text[:-2].isdigit() else text
