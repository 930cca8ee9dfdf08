"""Reads the exchange format of ITU-R SM.1809: named fields, then a time and levels on each line."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Detector

from .axes import FEWEST_POINTS, in_db
from .cells import Line, numbers
from .dates import read_date
from .logs import logged_sweep
from .settings import Settings
from .trace_file import LoggedSweep, Values

_FIELD = re.compile(r"([A-Za-z]+)[\s:=;]+(.*)")
_TIME = re.compile(r"\d\d?:\d\d.*")
_AXIS_FIELDS = {"freqstart", "freqstop", "datapoints"}


def is_exchange_row(line: Line, above: Sequence[Line]) -> bool:
    """Return whether the line is the first sweep of a file in the exchange format."""
    return bool(_TIME.fullmatch(line.cells[0]) and _AXIS_FIELDS & _fields(above).keys())


def _fields(lines: Sequence[Line]) -> dict[str, list[str]]:
    """Return each field's values, of which a file of several bands may have one for each."""
    matches = (_FIELD.fullmatch(";".join(line.cells)) for line in lines)
    return {m[1].lower(): re.split(r"\s*;[;\s]*", m[2].strip("; ")) for m in matches if m}


class ExchangeHeader:
    """The fields above the sweeps. Bands are counted from 0."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._fields = _fields(lines)
        self.bands = len(self._fields.get("datapoints", [""]))
        counts = [self._required("DataPoints", band) for band in range(self.bands)]
        if not all(count >= FEWEST_POINTS and count.is_integer() for count in counts):
            raise InputError(f"its DataPoints must be whole numbers from {FEWEST_POINTS} up")
        self._points = [int(count) for count in counts]

    def frequencies_khz(self, band: int, first: Line) -> Values:
        start_khz, stop_khz = self._required("FreqStart", band), self._required("FreqStop", band)
        if not 0 <= start_khz < stop_khz:
            raise InputError("its FreqStop must be above its FreqStart: correct the header")
        if (levels := len(_level_cells(first))) != sum(self._points):
            raise InputError(
                f"line {first.number} has {levels} levels, but DataPoints announces "
                f"{sum(self._points)}: correct one of them"
            )
        return np.linspace(start_khz, stop_khz, self._points[band])

    def unit(self, band: int) -> str:
        _, unit = in_db(np.ones(1), text := self._text("LevelUnits", band))
        if not unit or not text.lower().startswith("db"):
            raise InputError("its header needs LevelUnits of dBuV, dBuV/m or dBm: correct it")
        return unit

    def rbw_hz(self, band: int) -> float | None:
        rbw_khz = self._number("FilterBandwidth", band)
        return round(1e3 * rbw_khz, 6) if 0 < rbw_khz < 1e9 else None

    def detector(self, band: int) -> Detector | None:
        return Settings([Line(0, ["detector", self._text("Detector", band)], True)]).detector(0)

    def date(self, first: Line) -> datetime | None:
        return read_date(f"{self._text('Date', 0)} {first.cells[0]}")

    def sweeps(self, band: int, lines: Iterable[Line]) -> Iterator[LoggedSweep]:
        start = sum(self._points[:band])
        for line in lines:
            if not _TIME.fullmatch(line.cells[0]):
                continue
            if len(cells := _level_cells(line)) == sum(self._points):
                levels = numbers(cells[start : start + self._points[band]])
                yield logged_sweep(line.cells[0], np.array(levels))
            else:
                yield LoggedSweep(line.cells[0], None)

    def _text(self, name: str, band: int) -> str:
        values = self._fields.get(name.lower(), [""])
        return values[band if len(values) == self.bands else 0]

    def _number(self, name: str, band: int) -> float:
        values = self._fields.get(name.lower(), [])
        is_split_at_decimal_comma = (self.bands, len(values)) == (1, 2) and values[1].isdigit()
        return numbers([".".join(values) if is_split_at_decimal_comma else self._text(name, band)])[
            0
        ]

    def _required(self, name: str, band: int) -> float:
        if not math.isfinite(value := self._number(name, band)):
            raise InputError(f"its header has no number for {name}, which SM.1809 requires: add it")
        return value


def _level_cells(line: Line) -> list[str]:
    """Return the levels of all bands, without the semicolon that ends each band."""
    return [cell.rstrip("; ") for cell in line.cells[1:] if cell != ";"]
