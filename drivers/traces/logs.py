"""Reads logs in which each row holds the levels of a whole sweep, or of one of its tunings."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.meters.swept.instrument import Tuning

from .axes import FEWEST_POINTS, in_db, is_row_index
from .cells import Line, numbers, quantity
from .choice import statistic_named
from .trace_file import LoggedSweep, Values

MIN_HEADINGS = 16  # a line with fewer ascending numbers may be a list of markers
_HOP_START = 2  # the first two cells are the date and the time
_SWEEPS_FOR_LAYOUT = 4  # a log's first sweeps may lack a tuning
_MOST_SWEEP_POINTS = 2**23
_HACKRF_ROW_HZ = 5e6  # hackrf_sweep logs only parts that lie beside the tuning's center


class Hop(NamedTuple):
    """A row of rtl_power or hackrf_sweep: date, time, low, high, step, samples, levels."""

    low_hz: float
    high_hz: float
    step_hz: float
    levels: Values
    time_text: str


def read_hop(line: Line) -> Hop | None:
    """Parse a row of rtl_power or hackrf_sweep, or return None if the line is not one."""
    if len(line.cells) < _HOP_START + 5 or ":" not in line.cells[1]:
        return None
    low_hz, high_hz, step_hz, _, *levels = numbers(line.cells[_HOP_START:])
    if not (0 <= low_hz < high_hz < 3e12 and 0 < step_hz < math.inf):
        return None
    bins = (high_hz - low_hz) / step_hz
    if not bins - 1 < len(levels) < 1.01 * bins + 3:
        return None
    # The step is printed to 0.01 Hz, and that rounding error would accumulate along the row.
    if round(bins) and abs((high_hz - low_hz) / round(bins) - step_hz) <= 0.01:
        step_hz = (high_hz - low_hz) / round(bins)
    return Hop(low_hz, high_hz, step_hz, np.array(levels), " ".join(line.cells[:_HOP_START]))


def read_hop_log(lines: Iterable[Line]) -> tuple[Values, tuple[Tuning, ...], Iterator[LoggedSweep]]:
    """Return the frequencies and the tunings of a log of hops, and its sweeps as they are read."""
    groups = _sweeps_of_hops(lines)
    first_groups = list(islice(groups, _SWEEPS_FOR_LAYOUT))
    model = first_groups[0]
    for hops in first_groups:
        if _layout(hops) > _layout(model):
            model = hops
    frequencies_hz, level_indexes = _stitch(model)
    if (gaps := np.flatnonzero(level_indexes < 0)).size:
        raise InputError(
            f"its rows leave out {format_frequency(frequencies_hz[gaps[0]])}: "
            "log one range without gaps"
        )
    layout = _layout(model)

    def sweep_of(hops: list[Hop]) -> LoggedSweep:
        if _layout(hops) != layout:
            return LoggedSweep(hops[0].time_text, None)
        levels = np.concatenate([hop.levels for hop in hops])[level_indexes]
        return logged_sweep(hops[0].time_text, levels)

    tunings = tuple(
        Tuning(hop.low_hz, hop.high_hz, hop.high_hz - hop.low_hz != _HACKRF_ROW_HZ) for hop in model
    )
    return frequencies_hz, tunings, map(sweep_of, chain(first_groups, groups))


def _layout(hops: list[Hop]) -> set[tuple[float, int]]:
    return {(hop.low_hz, len(hop.levels)) for hop in hops}


def _sweeps_of_hops(lines: Iterable[Line]) -> Iterator[list[Hop]]:
    """Group the rows into sweeps, starting a new sweep whenever a tuning repeats.

    Timestamps do not separate sweeps, and a sweep's rows may come in any order.
    """
    hops: dict[float, Hop] = {}
    points = sweep_points = 0
    for line in lines:
        hop = read_hop(line)
        if hop is None or (not line.is_ended and len(hop.levels) < points):
            continue
        if hop.low_hz in hops:
            yield [hops[low_hz] for low_hz in sorted(hops)]
            hops, sweep_points = {}, 0
        hops[hop.low_hz], points = hop, len(hop.levels)
        if (sweep_points := sweep_points + points) > _MOST_SWEEP_POINTS:
            raise InputError(
                f"a sweep has over {_MOST_SWEEP_POINTS:,} points by line {line.number}: "
                "log a narrower range, or use wider bins"
            )
    yield [hops[low_hz] for low_hz in sorted(hops)]


def _stitch(hops: list[Hop]) -> tuple[Values, NDArray[np.intp]]:
    """Return an evenly spaced axis, and each point's index into the hops' concatenated levels.

    The index is -1 where no hop covers the point.
    """
    lows_hz = np.array([hop.low_hz for hop in hops])
    steps_hz = np.array([hop.step_hz for hop in hops])
    counts = np.array([len(hop.levels) for hop in hops])
    last_hz = lows_hz[-1] + (counts[-1] - 1) * steps_hz[-1]
    points = round((last_hz - lows_hz[0]) / steps_hz[0]) + 1
    if not FEWEST_POINTS <= points <= 100 * counts.sum():
        raise InputError("its rows do not make up a sweep: log one range without gaps")
    frequencies_hz = np.linspace(lows_hz[0], last_hz, points)
    # Where rows overlap, the later one is used. This drops the level that rtl_power repeats.
    row = np.searchsorted(lows_hz - steps_hz / 2, frequencies_hz, side="right") - 1
    within = np.rint((frequencies_hz - lows_hz[row]) / steps_hz[row]).astype(np.intp)
    level_indexes = (counts.cumsum() - counts)[row] + np.minimum(within, counts[row] - 1)
    return frequencies_hz, np.where(within <= counts[row], level_indexes, -1)


def frequency_headings(line: Line) -> Values | None:
    """Return the ascending numbers that end a line, if they can be the frequencies of a sweep."""
    if len(line.cells) < MIN_HEADINGS:
        return None
    values = np.array(numbers(line.cells))
    labels = np.flatnonzero(~np.isfinite(values))
    values = values[labels[-1] + 1 :] if labels.size else values
    is_axis = len(values) >= MIN_HEADINGS and (np.diff(values) >= 0).all()
    if not is_axis or values[0] == values[-1] or is_row_index(values):
        return None
    # Offsets are told from levels that happen to rise by their even steps.
    steps = np.diff(values)
    return values if values[0] >= 0 or np.ptp(steps) < 0.3 * steps.min() else None


def read_sweep_rows(lines: Iterable[Line], headings: Line, points: int) -> Iterator[LoggedSweep]:
    """Yield each row as a sweep over the last `points` headings, as RF Explorer logs them."""
    stop = len(headings.cells)
    start = stop - points
    first_label = None
    for line in lines:
        label = line.cells[0]
        first_label = first_label or label
        is_named = start and statistic_named(label) and not statistic_named(first_label)
        is_summary = is_named or re.match(r"(?i)total|sum|mean", label)
        if (
            line.cells != headings.cells
            and any(map(quantity, line.cells[start:]))
            and not is_summary
        ):
            time_text = " ".join(line.cells[:start])
            if len(line.cells) == stop:
                yield logged_sweep(time_text, np.array(numbers(line.cells[start:])))
            else:
                yield LoggedSweep(time_text, None)


def logged_sweep(time_text: str, levels: Values) -> LoggedSweep:
    """Return the sweep, which is incomplete unless each of its levels is a number."""
    levels, _ = in_db(levels, None)
    return LoggedSweep(time_text, levels if np.isfinite(levels).all() else None)
