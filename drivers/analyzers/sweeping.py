"""The child's side of an analyzer: sweeps for as long as it is told, and vouches for the sweeps."""

import time
from array import array
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.child.link import SLOT_BYTES, Link, Message, decoder

from .analyzer import AnalyzerSource, Instrument, Tuning

_MOST_SWEEPS = 2000  # of a run, which the daemon holds in memory
_LEVELS_DBM = (-300, 100)  # outside are SCPI's NaN and the levels of blank traces


class Run(Message, frozen=True):
    tuning: Tuning
    duration_s: float
    fewest_sweeps: int


class Opened(Message, frozen=True):
    name: str


class Sweeping(Message, frozen=True):
    """Comes before each sweep."""

    longest_s: float


class Swept(Message, frozen=True):
    slot: int
    size_bytes: int


class Finished(Message, frozen=True):
    setup: Setup
    """In force from the run's first sweep to its last."""


def serve(link: Link, source: AnalyzerSource) -> None:
    instrument = source.connect()
    link.send(Opened(instrument.name))
    with suppress(BrokenPipeError):
        while encoded := link.receive():
            _run(link, instrument, decoder(Run).decode(encoded))
    instrument.close()


def _run(link: Link, instrument: Instrument, run: Run) -> None:
    started_s = time.monotonic()
    instrument.tune(run.tuning)
    before = instrument.setup()
    period_s, points, sweeps = run.duration_s / _MOST_SWEEPS, 0, 0
    while sweeps < run.fewest_sweeps or time.monotonic() < started_s + run.duration_s:
        pause_s = max(0, started_s + sweeps * period_s - time.monotonic())
        link.send(Sweeping(pause_s + instrument.sweep_s))
        if link.is_spoken_to(pause_s):  # only to be closed
            return
        levels = instrument.sweep()
        points = points or len(levels)
        _check(instrument.name, levels, points)
        raw = memoryview(array("f", levels)).cast("B")
        if (slot := link.store(raw)) is not None:
            link.send(Swept(slot, len(raw)))
        sweeps += 1
        if not before.covers(run.tuning.center_hz):
            break
    if instrument.setup() != before:
        raise InputError(f"{instrument.name} was set anew while it measured: keep others off it")
    link.send(Finished(replace(before, points=points)))


def _check(name: str, levels: Sequence[float], points: int) -> None:
    if len(levels) != points or not 2 <= len(levels) <= SLOT_BYTES // 4:
        raise InputError(f"{name} sent a sweep of {len(levels)} points: keep others off it")
    if not all(_LEVELS_DBM[0] < level < _LEVELS_DBM[1] for level in levels):
        raise InputError(f"{name} sent a sweep without valid levels: preset it")
