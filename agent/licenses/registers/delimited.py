"""Reads the rows of a text file whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import bounded_lines, detect_encoding

from .limits import check_row_count
from .sheets import ROWS_PER_PROGRESS, Origin, Row, Sheet

_DELIMITERS = ",;\t|"
_LINES_TRIED, _CHARACTERS_TRIED = 200, 1_000_000
_MOST_LINES_IN_A_ROW = 200
_MOST_STRAY_NULS = 100


def read_delimited(
    path: Path,
    encoding: str | None,
    is_recognized: Callable[[list[str]], bool],
    progress: Callable[[float], None],
) -> Sheet:
    """Read the file as a sheet, detecting its delimiter and, unless given, its encoding.

    A delimiter that gives a recognized row is preferred. Otherwise the one that splits the most
    rows is used.
    """
    check_row_count(path)
    detected, is_certain = (encoding, True) if encoding else detect_encoding(path)
    lines = partial(_lines, path, detected, progress)
    head, characters = [], 0
    for line in lines():
        head.append(line)
        characters += len(line)
        if len(head) == _LINES_TRIED or characters > _CHARACTERS_TRIED:
            break
    if sum(line.count("\0") for line in head) > _MOST_STRAY_NULS:
        raise InputError(f"{path} is neither text nor a workbook: export it as CSV or xlsx")

    def score(delimiter: str) -> tuple[bool, int, int]:
        rows = [cells for _, cells in _rows(head, delimiter) if len(cells) > 1]
        return any(map(is_recognized, rows)), len(rows), sum(map(len, rows))

    delimiter = max(_DELIMITERS, key=score)
    assumed_encoding = None if is_certain else detected
    return Sheet(Origin(str(path)), lambda: _rows(lines(), delimiter), delimiter, assumed_encoding)


def _lines(path: Path, encoding: str, progress: Callable[[float], None]) -> Iterator[str]:
    size_bytes = path.stat().st_size
    with path.open("rb") as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
        try:
            for count, line in enumerate(bounded_lines(file)):
                if not count % ROWS_PER_PROGRESS:
                    progress(raw.tell() / max(size_bytes, 1))
                # Concatenated files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
                yield line.lstrip("\ufeff\x1a\0")
        except UnicodeError:
            raise InputError(
                f"{path} is not {encoding}: leave the encoding to be detected"
            ) from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


class _LineSource:
    """Supplies lines to a CSV reader, and takes back those that a stray quote made it consume."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.pushed_back: deque[str] = deque()
        self.taken: list[str] = []

    def __iter__(self) -> "_LineSource":
        return self

    def __next__(self) -> str:
        if len(self.taken) == _MOST_LINES_IN_A_ROW:
            raise csv.Error
        line = self.pushed_back.popleft() if self.pushed_back else next(self._lines)
        self.taken.append(line)
        return line


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty, recovering from unbalanced quotes."""
    source = _LineSource(lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    number, taken = 1, source.taken
    while True:
        taken.clear()
        try:
            cells = next(reader)
            is_well_formed = len(taken) == 1 or not _are_separate_rows(taken, delimiter)
        except StopIteration:
            return
        except csv.Error:
            is_well_formed = False
        if not is_well_formed:
            source.pushed_back.extendleft(reversed(taken[1:]))
            del taken[1:]
            cells = _split_leniently(taken[0].rstrip("\n"), delimiter)
        if any(map(str.strip, cells)):
            yield number, cells
        number += len(taken)


def _are_separate_rows(lines: list[str], delimiter: str) -> bool:
    """Return whether lines that were parsed as one row are really a row each.

    Two stray quotes, such as ditto marks, make the rows between them look like one multiline cell.
    """
    counts = {line.count(delimiter) for line in lines if line.strip()}
    if len(counts) > 1 or counts == {0}:
        return False
    first = next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True))
    whole = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    return len(first) <= len(whole) == counts.pop() + 1


def _split_leniently(line: str, delimiter: str) -> list[str]:
    if line.count('"') > 1 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.replace('"', "").split(delimiter)
