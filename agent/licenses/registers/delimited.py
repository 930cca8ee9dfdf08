"""Rows of a text file parted by commas, semicolons, tabs or bars."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import detect_encoding

from .sheets import Origin, Row, Sheet

_DELIMITERS = ",;\t|"
_LINES_TRIED = 200
_MOST_STRAY_NULS = 100


def read_delimited(
    path: Path, encoding: str | None, is_understood: Callable[[list[str]], bool]
) -> Sheet:
    """The delimiter is the one that makes a row understood, else the one that parts the most."""
    detected, is_certain = (encoding, True) if encoding else detect_encoding(path)
    try:
        head = list(islice(_lines(path, detected), _LINES_TRIED))
    except UnicodeError:
        raise InputError(f"{path} is not {detected}: leave the encoding to be detected") from None
    if sum(line.count("\0") for line in head) > _MOST_STRAY_NULS:
        raise InputError(f"{path} is neither text nor a workbook: export it as CSV or xlsx")

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = [cells for _, cells in _rows(head, delimiter) if len(cells) > 1]
        return any(map(is_understood, rows)), len(rows), sum(map(len, rows))

    delimiter = max(_DELIMITERS, key=merit)
    rows = _rows(_lines(path, detected), delimiter)
    return Sheet(Origin(str(path)), rows, delimiter, None if is_certain else detected)


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        for line in file:
            # Files joined end to end keep their byte-order marks, and DOS ends one with Ctrl-Z.
            yield line.lstrip("\ufeff\x1a\0")


class _Feed:
    """Lines for a CSV reader, which can be given back when a stray quote has swallowed them."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.given_back: deque[str] = deque()
        self.taken: list[str] = []

    def __iter__(self) -> "_Feed":
        return self

    def __next__(self) -> str:
        line = self.given_back.popleft() if self.given_back else next(self._lines)
        self.taken.append(line)
        return line


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    feed = _Feed(lines)
    reader = csv.reader(feed, delimiter=delimiter, skipinitialspace=True, strict=True)
    number, taken = 1, feed.taken
    while True:
        taken.clear()
        try:
            cells = next(reader)
            is_sound = len(taken) == 1 or not _are_rows_of_their_own(taken, delimiter)
        except StopIteration:
            return
        except csv.Error:
            is_sound = False
        if not is_sound:
            feed.given_back.extendleft(reversed(taken[1:]))
            del taken[1:]
            cells = _cells_despite_quotes(taken[0].rstrip("\n"), delimiter)
        if any(map(str.strip, cells)):
            yield number, cells
        number += len(taken)


def _are_rows_of_their_own(lines: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make whole rows look like one cell's lines."""
    counts = {line.count(delimiter) for line in lines if line.strip()}
    if len(counts) > 1 or counts == {0}:
        return False
    first = next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True))
    whole = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    return len(first) <= len(whole) == counts.pop() + 1


def _cells_despite_quotes(line: str, delimiter: str) -> list[str]:
    if line.count('"') > 1 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.replace('"', "").split(delimiter)
