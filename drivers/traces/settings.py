"""Reads the settings in an export's header, under the names that each make gives them."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from bandwarden.core.meters.swept.instrument import Detector, TraceMode

from .cells import HERTZ, Line, Quantity, is_level_unit, quantity, unit_in
from .dates import read_date

T = TypeVar("T")


class _Make(NamedTuple):
    """A pattern that identifies a make's files, and the units that those files do not state."""

    signature: str
    settings_unit: str = "Hz"
    level_unit: str | None = None


_MAKES = (
    _Make(r"<anritsu>|# begin trace . data", settings_unit="MHz", level_unit="dBm"),
    _Make(r"rf ?explorer|tinysa|aim.?tti", level_unit="dBm"),
)
# Keys are regular expressions in which a space also matches "_", "-" or nothing.
RBW = r"rbw|res(?:olution|\.)? (?:bw|band width)"
VBW = r"(?:vbw|vid(?:eo)? (?:bw|band width))(?!/)"
SPAN = r"(?:freq(?:uency)? )?span(?: freq(?:uency)?)?"
START = r"(?:x )?start(?: freq(?:uency)?)?"
STOP = r"(?:x )?stop(?: freq(?:uency)?)?"
POINTS = r"(?:number|num|no\.?|sweep|ui data)? (?:of )?points|values"
_SWEEP_COUNT = r"(?:sweep|average|avg|trace) (?:count|number)|averages"
_X_UNIT = r"(?:x|x axis|freq(?:uency)?) units?"
_Y_UNIT = r"(?:y|y axis|data|level|amplitude|ampl?)? units?"
_DETECTOR = r"(?:trace )?(?:detector|detection)(?: type| mode)?"
_MODE = r"trace (?:mode|type)|function"
# The first pattern that matches the value is used.
_DETECTORS: dict[str, Detector] = {
    "auto ?peak": "auto_peak",
    "quasi|qp": "quasi_peak",
    "neg|min|^-": "negative_peak",
    "rms": "rms",
    "av": "average",
    "samp": "sample",
    "norm|rosenfell": "normal",
    "peak|pos|pk|max": "peak",
}
_MODES: dict[str, TraceMode] = {
    r"max\w*[ _-]?hold|maxh": "max_hold",
    r"min\w*[ _-]?hold|minh": "min_hold",
    "aver|avg": "average",
    "cl(ea)?r|writ|normal": "clear_write",
}
_TITLE_LINES = 6


class Settings:
    """Looks up settings in the header lines of one trace."""

    def __init__(self, own: Sequence[Line], earlier: Sequence[Line] = ()) -> None:
        """The trace's `own` lines, just above its rows, take precedence over `earlier` lines."""
        self.own = own
        self._lines = [*own, *earlier]
        text = "\n".join(" ".join(line.cells) for line in self._lines).lower()
        self.make = next((m for m in _MAKES if re.search(m.signature, text)), _Make(""))

    def hertz(self, key: str) -> float | None:
        for value, unit in self._quantities(key):
            if (scale := HERTZ.get((unit or self.make.settings_unit).lower())) is not None:
                return round(value * scale, 6)
        return None

    def count(self, key: str) -> int | None:
        return next((int(value) for value, _ in self._quantities(key) if value >= 1), None)

    def sweep_count(self) -> int | None:
        counts = (re.search(r"\d+", cells[0]) for _, cells in self._entries(_SWEEP_COUNT))
        return next((int(count[0]) for count in counts if count and int(count[0])), None)

    def vbw_hz(self) -> float | None:
        is_off = any(c[0].lower() in ("false", "off") for _, c in self._entries(f"{VBW} enable"))
        return None if is_off else self.hertz(VBW) or None

    def x_unit(self) -> str | None:
        return next(filter(None, (unit_in(cells[0]) for _, cells in self._entries(_X_UNIT))), None)

    def level_unit(self) -> str | None:
        named = [cells[0] for _, cells in self._entries(_Y_UNIT)]
        # Otherwise, look for a unit in the lines just above the rows.
        for line in reversed(self.own[-_TITLE_LINES:]):
            if re.match(r"(?i)trace(?! (math|offset))", line.cells[0]) or is_heading(line):
                named += line.cells
        return next(filter(is_level_unit, map(unit_in, named)), None)

    def detector(self, column: int) -> Detector | None:
        return self._choice(_DETECTOR, column, _DETECTORS)

    def trace_mode(self, column: int, heading: str) -> TraceMode | None:
        return self._choice(_MODE, column, _MODES) or _meaning(heading, _MODES)

    def date(self) -> datetime | None:
        keyed = [
            " ".join(cells) for _, cells in self._entries("date(?:/| and | )time|date|time stamp")
        ]
        time = next((cells[0] for _, cells in self._entries("time") if ":" in cells[0]), "")
        titles = (" ".join(line.cells) for line in self._lines if line.number <= _TITLE_LINES)
        texts = [*(f"{text} {time}" for text in keyed), *(text for text in titles if ":" in text)]
        return next(filter(None, map(read_date, texts)), None)

    def has_value(self, pattern: str) -> bool:
        """Return whether the last cell of any line matches the pattern.

        Only the last cell counts, because an earlier cell may be a key whose value is "off".
        """
        return any(re.fullmatch(pattern, line.cells[-1], re.IGNORECASE) for line in self._lines)

    def _choice(self, key: str, column: int, meanings: dict[str, T]) -> T | None:
        """Return the meaning of a setting that has one value, or one value for each column."""
        values = (cells[column if column < len(cells) else 0] for _, cells in self._entries(key))
        return next(filter(None, (_meaning(value, meanings) for value in values)), None)

    def _quantities(self, key: str) -> Iterator[Quantity]:
        for key_unit, cells in self._entries(key):
            if (found := quantity(cells[0])) and math.isfinite(found.value):
                next_unit = unit_in(cells[1]) if cells[1:] and cells[1].isalpha() else None
                yield Quantity(found.value, found.unit or key_unit or next_unit)

    def _entries(self, key: str) -> Iterator[tuple[str | None, list[str]]]:
        """For each cell that starts with the key, yield any bracketed unit and the values."""
        pattern = re.compile(
            rf"[!#%/*\s]*(?:{key.replace(' ', '[ _-]?')})(?![a-z_])\s*(?:[(\[](\w+)[)\]])?[:=\s]*",
            re.IGNORECASE,
        )
        for line in self._lines:
            for index, cell in enumerate(line.cells):
                match = pattern.match(cell)
                if match and (
                    rest := [*filter(None, [cell[match.end() :], *line.cells[index + 1 :]])]
                ):
                    yield match[1], rest


def is_heading(line: Line) -> bool:
    return not any(map(quantity, line.cells))


def _meaning(text: str, meanings: dict[str, T]) -> T | None:
    return next((m for pattern, m in meanings.items() if re.search(pattern, text.lower())), None)
