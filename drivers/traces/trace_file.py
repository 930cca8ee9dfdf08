"""The result of reading a trace file, and the storage for its sweeps."""

import logging
import tempfile
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Detector, Setup, TraceMode, Tuning

Values = NDArray[np.float64]
Statistic = Literal["minimum", "average", "maximum", "other"]

_IN_MEMORY_BYTES = 2**23
_log = logging.getLogger(__name__)


class LoggedSweep(NamedTuple):
    """One sweep of a log, with its time as the log words it."""

    time_text: str
    levels: Values | None
    """None if the sweep is incomplete."""


@dataclass(frozen=True, eq=False)
class TraceFile:
    """One trace of a file. None marks a setting that the file does not state."""

    first_hz: float
    last_hz: float
    levels: Values
    """Finite levels in dB, with a row for each sweep and a column for each evenly spaced point."""
    highest: Values
    """Each point's highest level in any sweep."""
    unit: str | None = None
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    detector: Detector | None = None
    trace_mode: TraceMode | None = None
    sweep_count: int | None = None
    """How many sweeps the instrument held or averaged into each row."""
    date: datetime | None = None
    """The time by the instrument's clock, whose time zone is unknown."""
    traces: int = 1
    """The number of traces in the file that are not blank, including this one."""
    number: int = 1
    """Which of those traces this is."""
    heading: str = ""
    statistic: Statistic | None = None
    """What the trace holds, by its heading, its settings or its place among the others."""
    assumptions: tuple[str, ...] = ()
    """The assumptions made in reading the file, worded for the user."""
    tunings: tuple[Tuning, ...] = ()
    """Those from which a scanning program put each sweep together."""

    @property
    def frequencies_hz(self) -> Values:
        return np.linspace(self.first_hz, self.last_hz, len(self.highest))

    @property
    def setup(self) -> Setup:
        return Setup(
            self.first_hz,
            self.last_hz,
            len(self.highest),
            self.unit or "dB",
            self.rbw_hz,
            self.vbw_hz,
            self.detector,
            self.trace_mode,
            self.sweep_count,
        )


class SweepStore:
    """Collects sweeps of equal length. A long log goes to a memory-mapped temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self.sweeps = 0
        self.highest: Values = np.empty(0)

    def add(self, levels: Values) -> None:
        self.highest = np.maximum(self.highest, levels) if self.sweeps else levels
        self._file.write(levels.tobytes())
        self.sweeps += 1

    def levels(self) -> Values:
        shape = (self.sweeps, len(self.highest))
        if self._file.tell() > _IN_MEMORY_BYTES:
            self._file.flush()
            return np.memmap(self._file, np.float64, "r", shape=shape)
        self._file.seek(0)
        return np.frombuffer(self._file.read()).reshape(shape)

    def close(self) -> None:
        self._file.close()


def report_incomplete(name: str, sweeps: int, complete: int) -> None:
    """Warn of a log's incomplete sweeps, or raise `InputError` if it has no others."""
    if not complete:
        raise InputError("no sweep has a number for each of its points: export it again")
    if complete < sweeps:
        left_out = sweeps - complete
        _log.warning("%s: %d of %d sweeps are incomplete, and left out", name, left_out, sweeps)
