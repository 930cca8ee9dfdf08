"""The analyzer's loop in the child process: runs the requested sweeps and validates them."""

import time
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.child.link import SLOT_BYTES, Link, Message, decoder

from .analyzer import AnalyzerSource, Instrument, Tuning, changed_settings_error

_MAX_SWEEPS = 2000  # per run, because the daemon holds a whole run in memory
_VALID_LEVELS_DBM = (-300, 100)  # excludes SCPI's NaN value and the levels of blank traces


class Run(Message, frozen=True):
    """The daemon's request to sweep one tuning for `duration_s`, at least `fewest_sweeps` times."""

    tuning: Tuning
    duration_s: float
    fewest_sweeps: int
    added_attenuation_db: float = 0.0
    """For a self-test. The source's own attenuation returns before the run is reported."""


class Opened(Message, frozen=True):
    """Reports that the instrument is connected."""

    name: str


class Sweeping(Message, frozen=True):
    """Announces a sweep and the longest time that it should take."""

    longest_s: float


class Swept(Message, frozen=True):
    """Reports that a shared-memory slot holds one sweep's levels as 32-bit floats."""

    slot: int
    size_bytes: int


class Finished(Message, frozen=True):
    """Reports that a run is complete."""

    setup: Setup
    """The settings that were in force from the run's first sweep to its last."""
    added_attenuation_db: float = 0.0
    """The step that the instrument reported."""


def serve(link: Link, source: AnalyzerSource) -> None:
    """Open the instrument and carry out runs until the daemon closes the link."""
    instrument = source.connect()
    link.send(Opened(instrument.name))
    with suppress(BrokenPipeError):
        while encoded := link.receive():
            run = decoder(Run).decode(encoded)
            with _attenuated(instrument, source, run.added_attenuation_db) as step_db:
                setup = _run(link, instrument, run)
            if setup:
                link.send(Finished(setup, step_db))
    instrument.close()


@contextmanager
def _attenuated(instrument: Instrument, source: AnalyzerSource, added_db: float) -> Iterator[float]:
    """Yield the step that was made. After a failure, the next opening takes it back."""
    usual_db = source.usual_attenuation_db
    if not added_db or usual_db is None or (before_db := instrument.attenuate(usual_db)) is None:
        yield 0.0
        return
    step_db = (instrument.attenuate(before_db + added_db) or 0) - before_db
    try:
        yield step_db
    except BrokenPipeError:  # The daemon is stopping, and will not open the instrument again.
        instrument.attenuate(usual_db)
        raise
    if instrument.attenuate(usual_db) != before_db:
        raise InputError(f"{instrument.name} kept the self-test's attenuation: preset it")


def _run(link: Link, instrument: Instrument, run: Run) -> Setup | None:
    started_s = time.monotonic()
    instrument.tune(run.tuning)
    before = instrument.setup()
    period_s, points, sweeps = run.duration_s / _MAX_SWEEPS, 0, 0
    while sweeps < run.fewest_sweeps or time.monotonic() < started_s + run.duration_s:
        pause_s = max(0, started_s + sweeps * period_s - time.monotonic())
        link.send(Sweeping(pause_s + instrument.sweep_s))
        if link.is_readable(pause_s):  # during a run, this can only mean that the link was closed
            return None
        levels = instrument.sweep()
        points = points or len(levels)
        _check_sweep(instrument.name, levels, points)
        raw = memoryview(array("f", levels)).cast("B")
        if (slot := link.store(raw)) is not None:
            link.send(Swept(slot, len(raw)))
        sweeps += 1
        if not before.covers(run.tuning.center_hz):
            break
    if instrument.setup() != before:
        raise changed_settings_error(instrument.name)
    return replace(before, points=points)


def _check_sweep(name: str, levels: Sequence[float], points: int) -> None:
    if len(levels) != points or not 2 <= len(levels) <= SLOT_BYTES // 4:
        raise InputError(
            f"{name} sent a sweep of {len(levels)} points: let no other person or program use it"
        )
    if not all(_VALID_LEVELS_DBM[0] < level < _VALID_LEVELS_DBM[1] for level in levels):
        raise InputError(f"{name} sent a sweep without valid levels: preset it")
