"""Splits the lines of an export into cells, and parses cells as numbers with units."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_DELIMITERS = ";\t|, "  # a tie goes to the earlier one, because later ones also occur in cells
# Some programs use the comma as both decimal mark and delimiter: 433,92,-80,5.
_COMMAS_FOR_BOTH = re.compile(r"\d+(?:,\d+)?, ?-\d+,\d+")
_COMMA_BEFORE_LEVEL = ", ?(?=[-A-Za-z])"
_COMMA_BESIDE_WORD = r"(?<!\d),|,(?!\d)"
_SETTING_WITH_SEMICOLONS = re.compile(r"[^,;\d]+; ?\d+,\d+(?:;[^,]*)?")
_LONG_LINE_CELLS = 16
_CHARACTERS_TRIED = 2**17
_LEVEL_UNIT = r"dB(?:[a-zµμ\ufffdÂ]{1,12})?(?:/[a-z]{1,3})?|(?-i:[munpµμ]?[VW])|Watts?|Volts?"
_UNIT = rf"[kMG]?Hz|[munµμ]?s(?:ec(?:onds?)?)?|{_LEVEL_UNIT}"
_UNIT_IN_TEXT = re.compile(rf"(?:^|(?<=[\s(\[/:_]))({_UNIT})(?=$|[\s)\]])", re.IGNORECASE)
_QUANTITY = re.compile(rf"([-+]?[.,]?\d[\d.,' ]*?)(e[-+]?\d+)?\s*({_UNIT})?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*")
_NOT_A_NUMBER = re.compile(r"-?(?:nan\(ind\)|1\.#\w+)", re.IGNORECASE)  # as Windows prints it
_DATE_OR_TIME = re.compile(
    r"\d{1,4}([-/. ])(?:\d\d?|[A-Za-z]{3,9})\1\d{1,4}(?:[ T].*)?"
    r"|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d?:\d\d.*"
)
_BLOCK_LENGTH = re.compile(r"^#(?:4\d{4}|5\d{5}|6\d{6}|9\d{9})")  # SCPI's block header
_POINT_NAME = re.compile(r'(?i)^("?)P[_ ]?\d+\s*(?:=|\1[,;\t])')  # Anritsu's point labels
_REPLACEMENTS = str.maketrans("\u2212\u2013\u2019", "--'", "\0\ufeff\x1a\u200b")


class Line(NamedTuple):
    """The cells of one line, and its line number."""

    number: int
    cells: list[str]
    is_ended: bool
    """Whether the line ends with a newline. A last line without one may have been truncated."""


class Quantity(NamedTuple):
    value: float
    unit: str | None = None


def read_lines(texts: Iterable[str]) -> Iterator[Line]:
    """Yield the non-empty lines, split at the delimiter that gives the most rows of numbers."""
    normalized = map(_normalize, texts)
    head, characters = [], 0
    for text in normalized:
        head.append(text)
        characters += len(text)
        if characters > _CHARACTERS_TRIED:
            break
    tried = head[:: 1 + len(head) // 200]
    delimiter = max(_DELIMITERS, key=lambda d: _rows_and_long_lines(tried, d))
    if 2 * sum(bool(_COMMAS_FOR_BOTH.fullmatch(text.strip())) for text in tried) > len(tried):
        delimiter = _COMMA_BEFORE_LEVEL
    for number, text in enumerate(chain(head, normalized), 1):
        cells = _split(text, delimiter)
        if cells and not is_row(cells):
            if delimiter == " " or len(cells) == 1:
                cells = _split_heading(text, delimiter)
            elif delimiter == "," and _SETTING_WITH_SEMICOLONS.fullmatch(text.strip()):
                cells = _split(text, ";")
        if cells:
            yield Line(number, cells, text.endswith("\n"))


def _rows_and_long_lines(texts: list[str], delimiter: str) -> tuple[int, int]:
    lines = [_split(text, delimiter) for text in texts]
    return sum(map(is_row, lines)), sum(len(cells) > _LONG_LINE_CELLS for cells in lines)


def _normalize(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_REPLACEMENTS).lstrip(" ")
    if name := _POINT_NAME.match(text):
        return name[1] * name[0].endswith("=") + text[name.end() :]
    return _BLOCK_LENGTH.sub("", text)


def _split(text: str, delimiter: str) -> list[str]:
    text = text.rstrip()
    if delimiter in (_COMMA_BEFORE_LEVEL, _COMMA_BESIDE_WORD):
        cells = [cell.strip(' "') for cell in re.split(delimiter, text)]
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split() if delimiter == " " else text.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_heading(text: str, delimiter: str) -> list[str]:
    """Split a header line, which may use another delimiter than the data rows do."""
    if delimiter != " ":
        own = next((d for d in (delimiter, ";", "\t") if d in text), _COMMA_BESIDE_WORD)
        return _split(text, own)
    cells = text.split()
    return (
        cells
        if len(cells) > _LONG_LINE_CELLS
        else re.split(r"\s{2,}|[\t;]|(?<=[)\]])\s", text.strip())
    )


def is_row(cells: list[str]) -> bool:
    """Return whether the cells hold at least two numbers, with no word before the first."""
    numbers = 0
    for cell in cells:
        if quantity(cell):
            numbers += 1
            if numbers == 2:
                return True
        elif cell and not numbers and not _DATE_OR_TIME.fullmatch(cell):
            return False
    return False


def quantity(cell: str) -> Quantity | None:
    """Parse a number and its optional unit, allowing decimal commas and grouped digits."""
    try:
        return Quantity(float(cell))
    except ValueError:
        pass
    if not (match := _QUANTITY.fullmatch(cell)):
        return Quantity(math.nan) if _NOT_A_NUMBER.fullmatch(cell) else None
    digits = match[1]
    last = max(digits.rfind("."), digits.rfind(","))
    whole, fraction = digits, "0"
    if last >= 0 and digits.count(digits[last]) == 1:
        whole, fraction = digits[:last], digits[last + 1 :]
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    try:
        return (
            Quantity(float(f"{whole}.{fraction}{match[2] or ''}"), match[3]) if fraction else None
        )
    except ValueError:
        return None


def numbers(cells: list[str]) -> list[float]:
    """Parse the cells as numbers, with NaN for each cell that is not a number."""
    try:
        return list(map(float, cells))
    except ValueError:
        return [found.value if (found := quantity(cell)) else math.nan for cell in cells]


def unit_in(text: str) -> str | None:
    """Return the last unit in a text such as `MHz`, `Level (dBm)` or `Freq. [Hz]`."""
    units: list[str] = _UNIT_IN_TEXT.findall(text)
    return units[-1] if units else None


def is_level_unit(unit: str | None) -> bool:
    return bool(unit and re.fullmatch(_LEVEL_UNIT, unit, re.IGNORECASE))


def is_frequency_unit(unit: str | None) -> bool:
    return (unit or "").lower() in HERTZ
