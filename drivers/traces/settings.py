"""Reads the settings in an export's header, under the names that each make gives them."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Detector, TraceMode

from .cells import HERTZ, Line, Quantity, is_frequency_unit, is_level_unit, quantity, unit_in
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
START = r"(?:x |f |freq(?:uency)? )?start(?: freq(?:uency)?)?"
STOP = r"(?:x |f |freq(?:uency)? )?stop(?: freq(?:uency)?)?"
CENTER = r"(?:cent(?:er|re)(?: freq(?:uency)?)?|cf)"
POINTS = r"(?:number|num|no\.?|sweep|ui data)? (?:of )?points|values"
_SWEEP_COUNT = r"(?:sweep|average|avg|trace) (?:count|number)|averages"
_X_UNIT = r"(?:x|x axis|freq(?:uency)?) units?"
_Y_UNIT = r"(?:y|y axis|data|level|amplitude|ampl?)? units?"
_DETECTOR = r"(?:trace )?(?:detector|detection)(?: type| mode)?"
_MODE = r"trace (?:mode|type)|function"
_TRACE_TITLE = r"(?i)trace(?! (math|offset))"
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
HIGHEST_MHZ = 1e5  # smaller values without a unit are taken as MHz: few sweeps end below 100 kHz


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

    def range_hz(self) -> tuple[float, float] | None:
        """Return the first and the last frequency, from those or from the center and the span."""
        start_hz, stop_hz, center_hz, span_hz = map(self.hertz, (START, STOP, CENTER, SPAN))
        if (start_hz is None or stop_hz is None) and center_hz and span_hz:
            start_hz, stop_hz = center_hz - span_hz / 2, center_hz + span_hz / 2
        if start_hz is None or stop_hz is None or not start_hz < stop_hz < math.inf:
            return None
        is_bare = not any(unit for key in (STOP, CENTER) for _, unit in self._quantities(key))
        if is_bare and stop_hz < HIGHEST_MHZ:
            raise InputError("its start and stop have no unit: add one, as in `Start,155.08,MHz`")
        return start_hz, stop_hz

    def count(self, key: str) -> int | None:
        return next((int(value) for value, _ in self._quantities(key) if value >= 1), None)

    def sweep_count(self) -> int | None:
        counts = (re.search(r"\d{1,20}", cells[0]) for _, cells in self._entries(_SWEEP_COUNT))
        return next((int(count[0]) for count in counts if count and int(count[0])), None)

    def vbw_hz(self) -> float | None:
        is_off = any(c[0].lower() in ("false", "off") for _, c in self._entries(f"{VBW} enable"))
        return None if is_off else self.hertz(VBW) or None

    def x_unit(self) -> str | None:
        named = [cells[0] for _, cells in self._entries(_X_UNIT)]
        named += [each.cells[0] for each in self.own[-1:] if is_frequency_unit("".join(each.cells))]
        return next(filter(None, map(unit_in, named)), None)

    def level_unit(self) -> str | None:
        named = [cells[0] for _, cells in self._entries(_Y_UNIT)]
        # Otherwise, look for a unit in the lines just above the rows.
        titles = self.own[-_TITLE_LINES:]
        for before, line in reversed([*zip([None, *titles], titles, strict=False)]):
            # Tektronix gives the trace's name, which may be any, and its unit below this marker.
            is_title = before is not None and before.cells == ["[Trace]"]
            if is_title or re.match(_TRACE_TITLE, line.cells[0]) or is_heading(line):
                named += line.cells
        return next(filter(is_level_unit, map(unit_in, named)), None)

    def detector(self, column: int) -> Detector | None:
        return self._choice(_DETECTOR, column, _DETECTORS)

    def trace_mode(self, column: int, heading: str) -> TraceMode | None:
        return self._choice(_MODE, column, _MODES) or _meaning(heading, _MODES)

    def has_mode_for_each_trace(self) -> bool:
        return any(len(cells) > 1 for _, cells in self._entries(_MODE))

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
