"""Holds an analog emission's peaks over a long time (ITU-R SM.443-4, Annex 1, §3).

A plain max hold keeps every click and every burst of another station. Here a level is confirmed
only once an earlier, separate observation has reached it too. The time is cut into slots, so that
old peaks expire and the memory does not grow with the time or with the number of intervals.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum.trace import Trace

from .own_peaks import Peaks

SLOTS = 12
_SEPARATION_S = 30.0  # longer than most calls in land mobile radio
_POINTS_PER_BN, _REACH_BN = 64, 3
_MIDDLE = _POINTS_PER_BN * _REACH_BN
_POINTS = 2 * _MIDDLE + 1
# A level is one byte, in steps of a third of a decibel. 255 is the station's level, and 0 is none.
_STEPS_PER_DECADE = 30
_POWERS = 10 ** ((np.arange(256) - 255) / _STEPS_PER_DECADE) * (np.arange(256) > 0)

Levels = NDArray[np.uint8]


class Held(NamedTuple):
    """The β% bandwidths of a hold, and what they rest on."""

    hz: float | None
    unconfirmed_hz: float | None
    duration_s: float
    intervals: int
    skipped_intervals: int
    is_truncated: bool


@dataclass(slots=True)
class _Slot:
    opened_s: float
    oldest_sweep_s: float
    intervals: int = 0
    skipped_intervals: int = 0
    is_truncated: bool = False
    levels: Levels = field(default_factory=lambda: np.zeros((2, _POINTS), np.uint8))
    """The confirmed peaks, and the peaks that are old enough to confirm others."""


@dataclass(slots=True)
class _Recent:
    """Peaks that may belong to an event which still goes on, and so cannot confirm it."""

    slot: _Slot
    started_s: float
    ended_s: float
    levels: Levels


class LongHold:
    """The max hold of one station. Times are seconds on any clock that never steps back."""

    def __init__(self, necessary_bandwidth_hz: float, beta_pct: float, hold_s: float) -> None:
        self._step_hz, self._beta = necessary_bandwidth_hz / _POINTS_PER_BN, beta_pct / 100
        self._hold_s, self._slot_s = hold_s, hold_s / SLOTS
        self._separation_s = min(_SEPARATION_S, self._slot_s)
        self._slots: deque[_Slot] = deque()
        self._recent: list[_Recent] = []
        self._widths_hz: list[float | None] | None = None

    def add(self, peaks: Peaks | None, started_s: float, ended_s: float) -> None:
        """Count an observation with the station on the air. Without `peaks`, it was not fit."""
        self._expire(ended_s)
        # An observation that is longer than a slot must not expire at once.
        opened_s = max(started_s, ended_s - self._slot_s)
        if not self._slots or opened_s >= self._slots[-1].opened_s + self._slot_s:
            self._slots.append(_Slot(opened_s, started_s))
        slot = self._slots[-1]
        if peaks is None:
            slot.skipped_intervals += 1
            return
        while self._recent and self._recent[0].ended_s + self._separation_s <= started_s:
            settled = self._recent.pop(0)
            np.maximum(settled.slot.levels[1], settled.levels, out=settled.slot.levels[1])
        levels, is_cut = self._on_grid(peaks)
        np.maximum(slot.levels[0], np.minimum(levels, self._highest()[1]), out=slot.levels[0])
        last = self._recent[-1] if self._recent else None
        if last and last.slot is slot and started_s < last.started_s + self._separation_s:
            last.levels, last.ended_s = np.maximum(last.levels, levels), ended_s
        else:
            self._recent.append(_Recent(slot, started_s, ended_s, levels))
        slot.intervals += 1
        slot.is_truncated |= peaks.is_truncated or is_cut
        self._widths_hz = None

    def held(self, now_s: float) -> Held | None:
        """Return the figures, or None if the station has not been on the air within the hold."""
        self._expire(now_s)
        if not (slots := self._slots):
            return None
        if self._widths_hz is None:
            confirmed, every = self._highest()
            for recent in self._recent:
                np.maximum(every, recent.levels, out=every)
            self._widths_hz = [self._width_hz(confirmed), self._width_hz(every)]
        return Held(
            self._widths_hz[0],
            self._widths_hz[1],
            now_s - slots[0].oldest_sweep_s,
            sum(slot.intervals for slot in slots),
            sum(slot.skipped_intervals for slot in slots),
            any(slot.is_truncated for slot in slots),
        )

    def trace(self, center_hz: float = 0.0) -> Trace:
        """Return the confirmed peaks, relative to the station's level, around this offset."""
        center_bin = _MIDDLE - center_hz / self._step_hz
        return Trace("max_hold", _POWERS[self._highest()[0]], self._step_hz, center_bin)

    def _expire(self, now_s: float) -> None:
        while self._slots and self._slots[0].opened_s < now_s - self._hold_s:
            expired = self._slots.popleft()
            self._recent = [each for each in self._recent if each.slot is not expired]
            self._widths_hz = None

    def _highest(self) -> Levels:
        highest = np.zeros((2, _POINTS), np.uint8)
        for slot in self._slots:
            np.maximum(highest, slot.levels, out=highest)
        return highest

    def _on_grid(self, peaks: Peaks) -> tuple[Levels, bool]:
        """Return the mean level around each point, and whether an edge lies beyond the points."""
        sums = np.concatenate([[0], peaks.power.cumsum()])
        borders_hz = (np.arange(_POINTS + 1) - _MIDDLE - 0.5) * self._step_hz
        positions = (borders_hz - peaks.first_hz) / peaks.bin_hz + 0.5
        below = np.interp(positions, np.arange(len(sums)), sums)
        power = (below[1:] - below[:-1]) * (peaks.bin_hz / self._step_hz)
        steps = 255.5 + _STEPS_PER_DECADE * np.log10(power.clip(_POWERS[1] / 2, 1))
        is_cut = max(below[0], sums[-1] - below[-1]) > self._beta / 2 * sums[-1]
        return np.maximum(steps, 0).astype(np.uint8), bool(is_cut)

    def _width_hz(self, levels: Levels) -> float | None:
        edges = beta_edges(_POWERS[levels], self._beta)
        return (edges[1] - edges[0]) * self._step_hz if edges else None
