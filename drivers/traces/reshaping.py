"""Rewrites layouts without a frequency for each level into one that has them.

These are levels under a stated start and stop, and rows that each begin with their start and stop.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

import numpy as np

from bandwarden.core.base.errors import InputError

from .axes import is_row_index
from .cells import Line, is_frequency_unit, numbers, quantity, unit_in
from .choice import statistic_named
from .dates import read_date
from .exchange_format import is_exchange_row
from .logs import MIN_HEADINGS, frequency_headings, read_hop
from .settings import POINTS, Settings, is_heading

_MAX_HEADER_LINES = 500
_MOST_LABELS = 3  # cells before a row's levels, such as its date and time
_MOST_NAMED_ROWS = 8
_FREQUENCY = "Frequency (Hz)"
_LEVELS_BELOW_START = 20  # or the two first numbers of a row may be levels too
_PLACEHOLDER = re.compile(
    r"(?i)#[A-Z/0]+[!?]?|n/?a|null|-{1,3}|\?+|err(or)?|[-+.\d]{2,}[^\s:\d]{0,3}"
)


def with_frequencies(lines: Iterator[Line]) -> Iterator[Line]:
    """Return the lines, with frequencies added if the file implies them."""
    head: list[Line] = []
    run = 0
    for line in islice(lines, _MAX_HEADER_LINES):
        head.append(line)
        if len(line.cells) >= MIN_HEADINGS and len(_labels(line)) <= _MOST_LABELS:
            return _of_rows(head[:-1], line, lines)
        is_numbers = all(map(quantity, line.cells))
        run = (run + 1 if run and len(line.cells) == len(head[-2].cells) else 1) * is_numbers
        if run == MIN_HEADINGS:
            return _of_columns(head[:-run], head[-run:], lines)
    return chain(head, lines)


def _labels(line: Line) -> list[str]:
    """Return the cells up to the last of the first few that is not a number."""
    words = [i for i, cell in enumerate(line.cells[:MIN_HEADINGS]) if not quantity(cell)]
    return line.cells[: words[-1] + 1] if words else []


def _is_axis(cells: list[str]) -> bool:
    values = np.nan_to_num(numbers(cells)).clip(-1e15, 1e15)
    steps = np.diff(values)
    usual = np.median(steps)
    is_even = (np.abs(steps - usual) < 0.2 * abs(usual)).mean() > 0.7
    is_ordered = ((steps >= 0).all() or (steps <= 0).all()) and values.min() > 0 and steps.any()
    return bool(is_even or is_ordered or values.min() > 1000)


def _of_columns(above: list[Line], first: list[Line], rest: Iterator[Line]) -> Iterator[Line]:
    """Handle a line for each point, with one or several levels and perhaps the point's number."""
    columns = [list(cells) for cells in zip(*(line.cells for line in first), strict=True)]
    is_numbered = len(columns) > 1 and is_row_index(np.array(numbers(columns[0])))
    columns = columns[is_numbered:]
    has_axis = len(first[0].cells) > 1 and any(map(_is_axis, columns))
    if is_numbered and above:  # frequencies may happen to run 1, 2, 3
        has_axis = has_axis or is_frequency_unit(unit_in(above[-1].cells[0]))
    if has_axis or not (range_hz := Settings(above).range_hz()):
        return chain(above, first, rest)
    body = [*first, *rest]
    rows = list(takewhile(lambda line: all(map(quantity, line.cells)), body))
    _check_whole(above, rows, body[len(rows) :])
    levels = [line.cells[is_numbered:] for line in rows]
    if len(columns) <= 2 and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(c)) for c in levels):
        levels = [[".".join(cells)] for cells in levels]  # they were split at a decimal comma
    if len({len(cells) for cells in levels}) > 1:
        raise InputError("its rows have different numbers of levels: export it again")
    if above and is_heading(heading := above[-1]) and len(heading.cells) == len(first[0].cells):
        above = [*above[:-1], heading._replace(cells=[_FREQUENCY, *heading.cells[is_numbered:]])]
    frequencies = _frequencies(Settings(above), range_hz, len(rows))
    return chain(
        above,
        (
            line._replace(cells=[hertz, *cells])
            for line, hertz, cells in zip(rows, frequencies, levels, strict=True)
        ),
    )


def _check_whole(above: list[Line], rows: list[Line], below: list[Line]) -> None:
    """Refuse a missing level, because it would move the frequencies of the others."""
    more = [line for line in below if all(map(quantity, line.cells))]
    beside = (line for line in above[-1:] + below[:1] if _PLACEHOLDER.fullmatch(line.cells[0]))
    if damaged := (below[0] if more else next(beside, None)):
        raise InputError(
            f"line {damaged.number} is not a level: correct it, and keep one trace in the file"
        )
    steps = np.diff([line.number for line in rows])
    if (is_gap := steps > steps.min()).any():
        number = rows[is_gap.argmax()].number + 1
        raise InputError(f"line {number} lacks a level: correct it, or export again")


def _frequencies(settings: Settings, range_hz: tuple[float, float], points: int) -> list[str]:
    if (declared := settings.count(POINTS)) not in (None, points):
        raise InputError(
            f"it has {points} levels for its {declared} points, so their frequencies are "
            "unknown: export it again"
        )
    return [f"{hertz!r} Hz" for hertz in np.linspace(*range_hz, points).tolist()]


def _of_rows(above: list[Line], first: Line, rest: Iterator[Line]) -> Iterator[Line]:
    """Handle a line for each sweep, or for each of a few named traces."""
    if read_hop(first) or is_exchange_row(first, above):
        return chain(above, [first], rest)
    labels = _labels(first)
    cells = first.cells[len(labels) :]
    if (axis := frequency_headings(first)) is not None:
        return _named_rows_as_columns(above, first, len(axis), rest)
    if _starts_with_range(cells):
        return chain(above, _without_ranges(first, len(labels), rest))
    settings = Settings(above)
    is_levels = np.abs(numbers(cells)).max() < 1000
    if not is_levels or not (range_hz := settings.range_hz()):
        return chain(above, [first], rest)
    if labels and _PLACEHOLDER.fullmatch(labels[-1]) and not read_date(labels[-1]):
        raise InputError(f"line {first.number} lacks a level: correct it, or export again")
    frequencies = _frequencies(settings, range_hz, len(cells))
    headings = first._replace(cells=[*[_FREQUENCY] * len(labels), *frequencies])
    return _named_rows_as_columns(above, headings, len(cells), chain([first], rest))


def _starts_with_range(cells: list[str]) -> bool:
    start, stop, *levels = numbers(cells)
    has_unit = (found := quantity(cells[0])) is not None and is_frequency_unit(found.unit)
    is_apart = has_unit or start > max(levels) + _LEVELS_BELOW_START
    # A third number that stands out is a step or a count, whose meaning is unknown.
    is_level = levels[0] <= max(levels[1:]) + _LEVELS_BELOW_START
    return 0 < start < stop and is_apart and is_level and max(levels) < 1000


def _without_ranges(first: Line, labels: int, rest: Iterator[Line]) -> Iterator[Line]:
    stated = first.cells[labels : labels + 2]
    start, stop = filter(None, map(quantity, stated))
    if start.unit != stop.unit:
        raise InputError(f"line {first.number} has two units of frequency: use one")
    axis = np.linspace(start.value, stop.value, len(first.cells) - labels - 2)
    headings = [f"{value!r} {start.unit or ''}".strip() for value in axis.tolist()]
    yield first._replace(cells=["Time"] * labels + headings)
    for line in chain([first], rest):
        if len(line.cells) >= MIN_HEADINGS and line.cells[labels : labels + 2] != stated:
            raise InputError(f"line {line.number} is over other frequencies: log one range")
        yield line._replace(cells=line.cells[:labels] + line.cells[labels + 2 :])


def _named_rows_as_columns(
    above: list[Line], headings: Line, points: int, rest: Iterator[Line]
) -> Iterator[Line]:
    """Turn rows such as Min and Max into columns, so that they are not taken for sweeps."""
    rows = list(islice(rest, _MOST_NAMED_ROWS + 1))
    names = [" ".join(line.cells[:-points]) for line in rows]
    are_traces = (
        all(len(line.cells) == len(headings.cells) for line in rows)
        and len(set(names)) == len(rows) <= _MOST_NAMED_ROWS
        and any(map(statistic_named, names))
        and not any(":" in name for name in names)
    )
    if not are_traces:
        return chain(above, [headings], rows, rest)
    title = " ".join(["Frequency", *headings.cells[:-points]])
    columns = zip(*(line.cells[-points:] for line in (headings, *rows)), strict=True)
    return chain(
        above,
        [headings._replace(cells=[title, *names])],
        (Line(headings.number, list(cells), True) for cells in columns),
    )
