"""Reads logs in which each row holds the levels of a whole sweep, or of one of its tunings."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency

from .axes import FEWEST_POINTS, in_db, is_row_index
from .cells import Line, numbers, quantity
from .trace_file import SweepStore, Values

_MIN_HEADINGS = 16  # a line with fewer ascending numbers may be a list of markers
_HOP_START = 2  # the first two cells are the date and the time
_log = logging.getLogger(__name__)


class Hop(NamedTuple):
    """A row of rtl_power or hackrf_sweep: date, time, low, high, step, samples, levels."""

    low_hz: float
    high_hz: float
    step_hz: float
    levels: Values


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
    return Hop(low_hz, high_hz, step_hz, np.array(levels))


def read_hop_log(lines: Iterable[Line], store: SweepStore, name: str) -> Values:
    """Store the complete sweeps of a log of hops, and return their frequencies."""
    layout: set[tuple[float, int]] = set()
    frequencies_hz, level_indexes, sweeps = np.empty(0), np.empty(0, np.intp), 0
    for hops in _sweeps_of_hops(lines):
        sweeps += 1
        sweep_layout = {(hop.low_hz, len(hop.levels)) for hop in hops}
        if sweep_layout > layout:  # the sweeps so far lacked a tuning
            layout = sweep_layout
            store.clear()
            frequencies_hz, level_indexes = _stitch(hops)
        if sweep_layout == layout:
            _store_if_finite(np.concatenate([hop.levels for hop in hops])[level_indexes], store)
    _report_incomplete(sweeps, store, name)
    if (gaps := np.flatnonzero(level_indexes < 0)).size:
        raise InputError(
            f"its rows leave out {format_frequency(frequencies_hz[gaps[0]])}: "
            "log one range without gaps"
        )
    return frequencies_hz


def _sweeps_of_hops(lines: Iterable[Line]) -> Iterator[list[Hop]]:
    """Group the rows into sweeps, starting a new sweep whenever a tuning repeats.

    Timestamps do not separate sweeps, and a sweep's rows may come in any order.
    """
    hops: dict[float, Hop] = {}
    points = 0
    for line in lines:
        hop = read_hop(line)
        if hop is None or (not line.is_ended and len(hop.levels) < points):
            continue
        if hop.low_hz in hops:
            yield [hops[low_hz] for low_hz in sorted(hops)]
            hops = {}
        hops[hop.low_hz], points = hop, len(hop.levels)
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
    if len(line.cells) < _MIN_HEADINGS:
        return None
    values = np.array(numbers(line.cells))
    labels = np.flatnonzero(~np.isfinite(values))
    values = values[labels[-1] + 1 :] if labels.size else values
    is_axis = len(values) >= _MIN_HEADINGS and (np.diff(values) >= 0).all()
    return values if is_axis and 0 <= values[0] < values[-1] and not is_row_index(values) else None


def read_sweep_rows(lines: Iterable[Line], headings: Line, store: SweepStore, name: str) -> None:
    """Store each row as one sweep over the frequencies in `headings`, as RF Explorer logs them."""
    frequencies = frequency_headings(headings)
    assert frequencies is not None
    stop, sweeps = len(headings.cells), 0
    start = stop - len(frequencies)
    for line in lines:
        is_summary = re.match(r"(?i)total|sum|mean", line.cells[0])
        if (
            line.cells != headings.cells
            and any(map(quantity, line.cells[start:]))
            and not is_summary
        ):
            sweeps += 1
            if len(line.cells) == stop:
                _store_if_finite(np.array(numbers(line.cells[start:])), store)
    _report_incomplete(sweeps, store, name)


def _store_if_finite(levels: Values, store: SweepStore) -> None:
    levels, _ = in_db(levels, None)
    if np.isfinite(levels).all():
        store.add(levels)


def _report_incomplete(sweeps: int, store: SweepStore, name: str) -> None:
    if not store.sweeps:
        raise InputError("no sweep has a number for each of its points: export it again")
    if store.sweeps < sweeps:
        left_out = sweeps - store.sweeps
        _log.warning("%s: %d of %d sweeps are incomplete, and left out", name, left_out, sweeps)
