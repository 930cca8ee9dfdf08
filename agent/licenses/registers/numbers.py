"""Parses numbers in cells, whose unit and decimal mark depend on who saved the file."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from .faults import AmbiguityError, RowError, option_hint

UNIT_EXPONENTS = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9}
_RUSSIAN_UNITS = ("гц", "кгц", "мгц", "ггц")
UNIT_NAMES = {
    name: unit
    for unit, russian in zip(UNIT_EXPONENTS, _RUSSIAN_UNITS, strict=True)
    for name in (unit.lower(), russian)
}
_PREFIXES = {"k": "kHz", "m": "MHz", "g": "GHz"}
_CELL = re.compile(r"\+?([0-9.,][0-9.,'\u2019\s]*?)([eE][+-]?[0-9]{1,2})?\s*([^\W\d]*)")
_NEVER_DECIMAL = re.compile(r"['\u2019\s]")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., ])[0-9]{3}(?:\1[0-9]{3})*")
_SIMPLE = re.compile(r"([0-9]+)(?:([.,])([0-9]+))?")
_PLAIN = re.compile(r"[0-9]+")
_MARK_NAMES = {".": "point", ",": "comma"}
# The decimal mark that each delimiter suggests. Spreadsheets separate cells with semicolons where
# the comma is the decimal mark. Tabs suggest neither.
_USUAL_MARKS = {",": ".", "|": ".", ";": ","}
# The range of nearly all licensed stations. A reading inside it is preferred to one outside.
LIKELY_HZ = (8.3e3, 100e9)
RADIO_HZ = (3e3, 3e12)
_LONGEST_NUMBER = 60


class StoredNumber(str):
    """The text of a workbook's numeric cell, in which a point is always the decimal mark."""


class ParsedNumber(NamedTuple):
    """A parsed cell. It has two readings if its only mark could also group thousands."""

    mark: str
    """The decimal mark or the ambiguous mark. Empty if the cell says nothing about marks."""
    grouping: str
    as_decimal: Decimal
    as_thousands: Decimal | None
    unit: str | None


@lru_cache(maxsize=256)
def unit_named(text: str) -> str | None:
    return UNIT_NAMES.get(text.strip(" ()[].").lower())


@lru_cache(maxsize=4096, typed=True)
def parse_number(cell: str) -> ParsedNumber | None:
    """Parse a number with an optional unit, or return None if the cell is not one."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    if simple := _SIMPLE.fullmatch(cell):  # a fast path for nearly all cells of a register
        whole, mark, fraction = simple.groups("")
        mark = "" if isinstance(cell, StoredNumber) else mark
        is_ambiguous = mark and len(fraction) == 3 and len(whole) <= 3 and whole[0] != "0"
        as_thousands = Decimal(whole + fraction) if is_ambiguous else None
        return ParsedNumber(mark, "", Decimal(cell.replace(",", ".")), as_thousands, None)
    return _parse_written_number(cell)


def _parse_written_number(cell: str) -> ParsedNumber | None:
    if not (match := _CELL.fullmatch(cell)):
        return None
    digits, exponent, suffix = _NEVER_DECIMAL.sub(" ", match[1]), match[2] or "", match[3].lower()
    unit = UNIT_NAMES.get(suffix) or _PREFIXES.get(suffix)
    if suffix and not unit:
        return None
    last = max(digits.rfind("."), digits.rfind(","))
    whole, mark, fraction = digits, "", ""
    if last >= 0 and digits.count(digits[last]) == 1:
        whole, mark, fraction = digits[:last], digits[last], digits[last + 1 :]
    grouping = ""
    if grouped := _GROUPED.fullmatch(whole):
        grouping = grouped[1]
        whole = whole.replace(grouping, "")
    if re.fullmatch(r"([0-9]{3} )+[0-9]{1,3}", fraction):  # 155.100 25, as the ITU prints
        fraction = fraction.replace(" ", "")
    if not _PLAIN.fullmatch(whole + fraction):
        return None
    value = Decimal(f"0{whole}.{fraction}0{exponent}")
    if isinstance(cell, StoredNumber):
        return ParsedNumber("", "", value, None, unit)
    is_ambiguous = mark and not grouping and not exponent and _GROUPED.fullmatch(digits)
    return ParsedNumber(mark, grouping, value, value.scaleb(3) if is_ambiguous else None, unit)


def hertz(value: Decimal, unit: str) -> float:
    # Rounding removes the floating-point error of a spreadsheet formula.
    return round(float(value.scaleb(UNIT_EXPONENTS[unit])), 3)


@dataclass(frozen=True)
class NumberStyle:
    """Which marks are decimal marks in a column, and which group thousands.

    A mark that is in neither set, or in both, is ambiguous.
    """

    decimal: frozenset[str]
    grouping: frozenset[str]
    is_explicit: bool = False

    def value(self, parsed: ParsedNumber, cell: str) -> Decimal:
        """Return the cell's value in this style, or raise `AmbiguityError` or `RowError`."""
        if parsed.as_thousands is None:
            if self.is_explicit and (
                parsed.mark in self.grouping or parsed.grouping in self.decimal
            ):
                (given_mark,) = self.decimal
                raise RowError(f"{cell!r} is not a number with a decimal {_MARK_NAMES[given_mark]}")
            return parsed.as_decimal
        is_decimal = parsed.mark in self.decimal
        if is_decimal != (parsed.mark in self.grouping):
            return parsed.as_decimal if is_decimal else parsed.as_thousands
        raise AmbiguityError(
            f"{cell!r} may mean {parsed.as_decimal.normalize():f} or {parsed.as_thousands:.0f}: "
            f"name the decimal mark, as in {option_hint('decimal', _MARK_NAMES[parsed.mark])}"
        )


def explicit_style(mark_name: str) -> NumberStyle:
    """Return the style for a decimal mark that the user named: "point" or "comma"."""
    decimal = frozenset(mark for mark, name in _MARK_NAMES.items() if name == mark_name)
    return NumberStyle(decimal, frozenset(_MARK_NAMES) - decimal, is_explicit=True)


class ColumnMarks:
    """Gathers what the cells of a column show about its decimal mark."""

    def __init__(self) -> None:
        self._certain: set[tuple[str, bool]] = set()
        self._likely: set[tuple[str, bool]] = set()
        self.settled: dict[str, str] = {}
        """For each mark, the first ambiguous cell that `settle` decided."""

    def add(self, parsed: ParsedNumber, unit: str | None) -> None:
        """Add a cell, with its unit if it is a radio frequency."""
        if parsed.as_thousands is None:
            self._certain.add((parsed.mark, True))
            self._certain.add((parsed.grouping, False))
        elif unit and parsed.mark not in self.settled:
            is_decimal = _is_likely(parsed.as_decimal, unit)
            if is_decimal != _is_likely(parsed.as_thousands, unit):
                self._likely.add((parsed.mark, is_decimal))

    def settle(self, parsed: ParsedNumber, cell: str) -> bool | None:
        """Return whether an ambiguous cell's mark is the decimal mark, or None if that is open.

        Later cells cannot reverse the answer. If they contradict it, the cell in `settled` is
        ambiguous in the final style.
        """
        is_decimal = (parsed.mark, True) in self._certain
        if is_decimal == ((parsed.mark, False) in self._certain):
            return None
        self.settled.setdefault(parsed.mark, cell)
        return is_decimal

    def style(self, delimiter: str) -> NumberStyle:
        """Infer the marks.

        Cells with only one reading decide first, then cells with only one likely reading, and last
        the file's delimiter.
        """
        roles = set(self._certain)
        for mark in _MARK_NAMES:
            if not {(mark, True), (mark, False)} & self._certain:
                roles |= {role for role in self._likely if role[0] == mark}
        for mark, other in permutations(_MARK_NAMES):
            if (mark, False) in roles and (other, False) not in roles:
                roles.add((other, True))
        if not any(mark and is_decimal for mark, is_decimal in roles) and delimiter in _USUAL_MARKS:
            roles.add((_USUAL_MARKS[delimiter], True))
        return NumberStyle(
            frozenset(mark for mark, is_decimal in roles if is_decimal),
            frozenset(mark for mark, is_decimal in roles if not is_decimal),
        )


def _is_likely(value: Decimal, unit: str) -> bool:
    return LIKELY_HZ[0] <= float(value.scaleb(UNIT_EXPONENTS[unit])) <= LIKELY_HZ[1]
