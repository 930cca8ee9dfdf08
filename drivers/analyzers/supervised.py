"""The daemon's side of an analyzer in a child process."""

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


class Take(NamedTuple):
    setup: Setup
    levels: NDArray[np.float32]
    started_unix_s: float
    duration_s: float


class SupervisedAnalyzer:
    """Its generators yield every fraction of a second, so that their caller can do other work.

    Any fault ends the child and with it the connection, so no late reply meets a later query.
    """

    def __init__(self, source: AnalyzerSource, retry: bool) -> None:
        self._source = source
        self._supervisor = Supervisor(serve, source, Opened | Sweeping | Swept | Finished, retry)
        self.name: str | None = None
        """None until it is open."""
        self._is_taking = False

    @property
    def status(self) -> Status:
        return self._supervisor.status

    def idle(self, until_s: float = 0) -> Generator[None, None, None]:
        """Until it is open, and the monotonic clock has reached `until_s`."""
        while not self.name or time.monotonic() < until_s:
            if self.name:
                self._supervisor.allow(self._source.open_timeout_s)
            if isinstance(message := self._supervisor.receive(), Opened):
                self.name = message.name
            elif not self._supervisor.child:
                self.name = None
            yield

    def take(self, run: Run) -> Generator[None, None, Take | None]:
        """None if the analyzer failed on the way."""
        yield from self.idle()
        supervisor, rows = self._supervisor, bytearray()
        started_unix_s, started_s = time.time(), time.monotonic()
        supervisor.send(run)
        self._is_taking = True
        supervisor.allow(self._source.open_timeout_s)
        while child := supervisor.child:
            match supervisor.receive():
                case Sweeping(longest_s):
                    # A second more, since the child's own timeout names the cause.
                    supervisor.allow(longest_s + self._source.timeout_s + 1)
                case Swept(slot, size_bytes):
                    rows += child.link.view(slot, size_bytes)
                    child.link.release(slot)
                    supervisor.mark_working()
                case Finished(setup):
                    self._is_taking = False
                    levels = np.frombuffer(rows, np.float32).reshape(-1, setup.points)
                    return Take(setup, levels, started_unix_s, time.monotonic() - started_s)
            yield
        self.name, self._is_taking = None, False
        return None

    def abandon_take(self) -> None:
        """A run cannot be called back, so its child goes, and the next opens the analyzer anew."""
        if self._is_taking:
            self._supervisor.close()
            self._supervisor.allow(0)
            self.name, self._is_taking = None, False

    def close(self) -> None:
        self._supervisor.close()
