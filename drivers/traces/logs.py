"""Logs with many levels in a row: a row for each sweep, or for each tuning of a sweep."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency

from .axes import FEWEST_POINTS, counts_rows, in_db
from .cells import Line, numbers, quantity
from .trace_file import SweepStore, Values

_FEWEST_HEADINGS = 16  # fewer rising numbers in a line may be a list of markers
_HOP_START = 2  # after the date and the time
_log = logging.getLogger(__name__)


class Hop(NamedTuple):
    """A row of rtl_power or hackrf_sweep: date, time, low, high, step, samples, levels."""

    low_hz: float
    high_hz: float
    step_hz: float
    levels: Values


def read_hop(line: Line) -> Hop | None:
    if len(line.cells) < _HOP_START + 5 or ":" not in line.cells[1]:
        return None
    low_hz, high_hz, step_hz, _, *levels = numbers(line.cells[_HOP_START:])
    if not (0 <= low_hz < high_hz < 3e12 and 0 < step_hz < math.inf):
        return None
    bins = (high_hz - low_hz) / step_hz
    if not bins - 1 < len(levels) < 1.01 * bins + 3:
        return None
    # The step is printed to a hundredth, and its error would add up along the row.
    if round(bins) and abs((high_hz - low_hz) / round(bins) - step_hz) <= 0.01:
        step_hz = (high_hz - low_hz) / round(bins)
    return Hop(low_hz, high_hz, step_hz, np.array(levels))


def read_hop_log(lines: Iterable[Line], store: SweepStore, name: str) -> Values:
    """Returns the frequencies of the sweeps that it stores."""
    layout: set[tuple[float, int]] = set()
    frequencies_hz, picks, sweeps = np.empty(0), np.empty(0, np.intp), 0
    for hops in _sweeps_of_hops(lines):
        sweeps += 1
        own = {(hop.low_hz, len(hop.levels)) for hop in hops}
        if own > layout:  # the sweeps so far lacked a tuning
            layout = own
            store.clear()
            frequencies_hz, picks = _stitch(hops)
        if own == layout:
            _keep(np.concatenate([hop.levels for hop in hops])[picks], store)
    _account(sweeps, store, name)
    if (gaps := np.flatnonzero(picks < 0)).size:
        raise InputError(
            f"its rows leave out {format_frequency(frequencies_hz[gaps[0]])}: "
            "log one range without gaps"
        )
    return frequencies_hz


def _sweeps_of_hops(lines: Iterable[Line]) -> Iterator[list[Hop]]:
    """Time stamps do not part sweeps, and rows come in any order: a tuning that returns does."""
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
    """An even axis, and which of the rows' levels each point takes; -1 where there is none."""
    lows_hz = np.array([hop.low_hz for hop in hops])
    steps_hz = np.array([hop.step_hz for hop in hops])
    counts = np.array([len(hop.levels) for hop in hops])
    last_hz = lows_hz[-1] + (counts[-1] - 1) * steps_hz[-1]
    points = round((last_hz - lows_hz[0]) / steps_hz[0]) + 1
    if not FEWEST_POINTS <= points <= 100 * counts.sum():
        raise InputError("its rows do not make up a sweep: log one range without gaps")
    frequencies_hz = np.linspace(lows_hz[0], last_hz, points)
    # A later row takes over where it starts, which drops the level that rtl_power repeats.
    row = np.searchsorted(lows_hz - steps_hz / 2, frequencies_hz, side="right") - 1
    within = np.rint((frequencies_hz - lows_hz[row]) / steps_hz[row]).astype(np.intp)
    picks = (counts.cumsum() - counts)[row] + np.minimum(within, counts[row] - 1)
    return frequencies_hz, np.where(within <= counts[row], picks, -1)


def frequency_headings(line: Line) -> Values | None:
    """The rising numbers that end a line, if they are enough to head a column for each point."""
    if len(line.cells) < _FEWEST_HEADINGS:
        return None
    values = np.array(numbers(line.cells))
    labels = np.flatnonzero(~np.isfinite(values))
    values = values[labels[-1] + 1 :] if labels.size else values
    is_axis = len(values) >= _FEWEST_HEADINGS and (np.diff(values) >= 0).all()
    return values if is_axis and 0 <= values[0] < values[-1] and not counts_rows(values) else None


def read_sweep_rows(lines: Iterable[Line], headings: Line, store: SweepStore, name: str) -> None:
    """Rows whose levels stand under `headings`, as RF Explorer's do."""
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
                _keep(np.array(numbers(line.cells[start:])), store)
    _account(sweeps, store, name)


def _keep(levels: Values, store: SweepStore) -> None:
    levels, _ = in_db(levels, None)
    if np.isfinite(levels).all():
        store.add(levels)


def _account(sweeps: int, store: SweepStore, name: str) -> None:
    if not store.sweeps:
        raise InputError("no sweep has a number for each of its points: export it again")
    if store.sweeps < sweeps:
        left_out = sweeps - store.sweeps
        _log.warning("%s: %d of %d sweeps are incomplete, and left out", name, left_out, sweeps)
