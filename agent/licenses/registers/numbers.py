"""Frequencies in cells, whose unit and decimal mark depend on who saved the file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from .faults import RowError, UnclearError, setting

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
_BEYOND_DOUBT = re.compile(r"[0-9]+(?:\.(?![0-9]{3}$)[0-9]+)?")
_PLAIN = re.compile(r"[0-9]+")
_MARK_NAMES = {".": "point", ",": "comma"}
# Spreadsheets part cells with semicolons where the comma is the decimal mark. Tabs tell nothing.
_USUAL_MARKS = {",": ".", "|": ".", ";": ","}
# Where licensed stations are: a reading outside it is not a rival to one inside.
LIKELY_HZ = (8.3e3, 100e9)


class StoredNumber(str):
    """A workbook's numeric cell, whose point is a decimal point for certain."""


class Written(NamedTuple):
    """A cell taken apart. It has two readings if its one mark may also group thousands."""

    mark: str
    """The decimal mark, or the one in doubt; empty if there is none to learn from."""
    grouping: str
    as_decimal: Decimal
    as_thousands: Decimal | None
    unit: str | None


def unit_named(text: str) -> str | None:
    return UNIT_NAMES.get(text.strip(" ()[].").lower())


@lru_cache(maxsize=4096, typed=True)
def take_apart(cell: str) -> Written | None:
    if _BEYOND_DOUBT.fullmatch(cell):  # as nearly all of a register is
        is_marked = "." in cell and not isinstance(cell, StoredNumber)
        return Written("." if is_marked else "", "", Decimal(cell), None, None)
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
        return Written("", "", value, None, unit)
    in_doubt = mark and not grouping and not exponent and _GROUPED.fullmatch(digits)
    return Written(mark, grouping, value, value.scaleb(3) if in_doubt else None, unit)


def hertz(value: Decimal, unit: str) -> float:
    return round(float(value.scaleb(UNIT_EXPONENTS[unit])), 3)  # drops a formula's binary error


@dataclass(frozen=True)
class NumberStyle:
    """What each mark does in a column. A mark that is in neither set, or both, is unclear."""

    decimal: frozenset[str]
    grouping: frozenset[str]
    is_told: bool = False

    def value(self, written: Written, cell: str) -> Decimal:
        if written.as_thousands is None:
            if self.is_told and (written.mark in self.grouping or written.grouping in self.decimal):
                (told,) = self.decimal
                raise RowError(f"{cell!r} is not a number with a decimal {_MARK_NAMES[told]}")
            return written.as_decimal
        is_decimal = written.mark in self.decimal
        if is_decimal != (written.mark in self.grouping):
            return written.as_decimal if is_decimal else written.as_thousands
        raise UnclearError(
            f"{cell!r} may mean {written.as_decimal.normalize():f} or {written.as_thousands:.0f}: "
            f"name the decimal mark, as in {setting('decimal', _MARK_NAMES[written.mark])}"
        )


def told_style(mark_name: str) -> NumberStyle:
    decimal = frozenset(mark for mark, name in _MARK_NAMES.items() if name == mark_name)
    return NumberStyle(decimal, frozenset(_MARK_NAMES) - decimal, is_told=True)


def column_style(cells: Iterable[tuple[Written, str | None]], delimiter: str) -> NumberStyle:
    """Learn the marks from a column's cells, each with its unit if it is a radio frequency.

    Cells with one reading decide; then cells with one likely reading; then the file's convention.
    """
    shown: set[tuple[str, bool]] = set()
    likely: set[tuple[str, bool]] = set()
    for written, unit in cells:
        if written.as_thousands is None:
            shown.add((written.mark, True))
            shown.add((written.grouping, False))
        elif unit:
            is_decimal = _is_likely(written.as_decimal, unit)
            if is_decimal != _is_likely(written.as_thousands, unit):
                likely.add((written.mark, is_decimal))
    roles = set(shown)
    for mark in _MARK_NAMES:
        if not {(mark, True), (mark, False)} & shown:
            roles |= {role for role in likely if role[0] == mark}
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
    return LIKELY_HZ[0] <= hertz(value, unit) <= LIKELY_HZ[1]
