"""The daemon's interface to an analyzer that runs in a child process."""

import time
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.base.receiver import Status
from bandwarden.drivers.child.supervisor import Supervisor

from .analyzer import AnalyzerSource
from .sweeping import Finished, Opened, Run, Sweeping, Swept, serve


class SweepRun(NamedTuple):
    """The sweeps of one run, with one row of `levels` for each sweep."""

    setup: Setup
    levels: NDArray[np.float32]
    started_unix_s: float
    duration_s: float
    added_attenuation_db: float = 0.0


class SupervisedAnalyzer:
    """An analyzer whose child process is restarted when it fails.

    The generators yield several times a second, so that the caller can do other work. Any fault
    ends the child and closes its connection, so a late reply cannot be mistaken for the answer to a
    later query.
    """

    def __init__(self, source: AnalyzerSource, retry: bool) -> None:
        self._source = source
        self._supervisor = Supervisor(serve, source, Opened | Sweeping | Swept | Finished, retry)
        self.name: str | None = None
        """The instrument's name, or None while it is not open."""
        self._is_taking = False

    @property
    def status(self) -> Status:
        return self._supervisor.status

    def idle(self, until_s: float = 0) -> Generator[None, None, None]:
        """Wait until the analyzer is open and the monotonic clock has reached `until_s`."""
        while not self.name or time.monotonic() < until_s:
            if self.name:
                self._supervisor.allow(self._source.open_timeout_s)
            if isinstance(message := self._supervisor.receive(), Opened):
                self.name = message.name
            elif not self._supervisor.child:
                self.name = None
            yield

    def take(self, run: Run) -> Generator[None, None, SweepRun | None]:
        """Carry out one run and return its sweeps, or None if the analyzer failed during it."""
        yield from self.idle()
        supervisor, rows = self._supervisor, bytearray()
        started_unix_s, started_s = time.time(), time.monotonic()
        supervisor.send(run)
        self._is_taking = True
        supervisor.allow(self._source.open_timeout_s)
        while child := supervisor.child:
            match supervisor.receive():
                case Sweeping(longest_s):
                    # Allow one more second, so that the child times out first and reports the
                    # cause.
                    supervisor.allow(longest_s + self._source.timeout_s + 1)
                case Swept(slot, size_bytes):
                    rows += child.link.view(slot, size_bytes)
                    child.link.release(slot)
                    supervisor.mark_working()
                case Finished(setup, step_db):
                    self._is_taking = False
                    levels = np.frombuffer(rows, np.float32).reshape(-1, setup.points)
                    duration_s = time.monotonic() - started_s
                    return SweepRun(setup, levels, started_unix_s, duration_s, step_db)
            yield
        self.name, self._is_taking = None, False
        return None

    def cancel_run(self) -> None:
        """Stop the run in progress, if any.

        A run cannot be canceled, so its child is ended and the next child reopens the analyzer.
        """
        if self._is_taking:
            self._supervisor.close()
            self._supervisor.allow(0)
            self.name, self._is_taking = None, False

    def reopen(self, problem: str) -> None:
        """Close a faulty analyzer, and open it again after a pause."""
        self._supervisor.restart(problem)
        if not self._supervisor.child:
            self.name = None

    def close(self) -> None:
        self._supervisor.close()
