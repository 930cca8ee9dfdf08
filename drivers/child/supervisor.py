"""Restarts a child process, with exponential back-off, when it fails, exits or times out."""

import logging
import time
from functools import partial
from typing import Annotated, Any, TypeVar

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.receiver import Source, Status

from .link import Message, SetupError
from .process import ChildProcess, Work

Timeout = Annotated[float, Meta(ge=0.1, le=3600)]

_POLL_S = 0.1
_FIRST_BACKOFF_S = 0.25
_MAX_BACKOFF_S = 3.0  # so that a 10 s interval ends within 15 s after a device comes back
_STEADY_S = 10.0  # the back-off is reset when a child has run for this long
_log = logging.getLogger(__name__)


class Attached(Struct, frozen=True):
    """A device that was found on this computer."""

    name: str
    source: dict[str, str | int]
    """The keys of `[source]` that select this device."""


class SupervisedSource(Source, frozen=True, kw_only=True):
    """The base class of the `[source]` table of a device that runs in a child process."""

    timeout_s: Timeout = 3.0
    open_timeout_s: Timeout = 10.0

    @classmethod
    def library(cls) -> str | None:
        """Load the library that the driver needs, if any, and return its name and version."""
        return None

    @classmethod
    def attached(cls) -> list[Attached]:
        """List the attached devices that this driver can open."""
        return []


AnySource = TypeVar("AnySource", bound=SupervisedSource)


class Supervisor:
    """Keeps one child process running, whatever kind of data it acquires.

    The owner calls `receive` in a loop, and calls `mark_working` whenever data arrives.
    """

    def __init__(self, work: Work[AnySource], source: AnySource, replies: Any, retry: bool) -> None:
        """Without `retry`, every failure is raised.

        With `retry`, only a `SetupError` that comes before the first data is raised.
        """
        self.status = Status("opening")
        self.child: ChildProcess | None = None
        self._start = partial(ChildProcess, work, source, replies)
        self._source, self._retry = source, retry
        self._has_worked = self._child_has_worked = False
        self._backoff_s = _FIRST_BACKOFF_S
        self._started_s = 0.0
        self._data_fault: str | None = None  # the owner logs this one, and decides when it is over
        # The child's deadline or, while there is no child, the time to start the next one.
        self._due_s = 0.0

    def send(self, message: Struct) -> None:
        """Send a message to the child.

        The message is dropped if there is no child, so the owner must repeat it when a new child
        sends its first message.
        """
        if self.child:
            self.child.send(message)

    def receive(self, waits: bool = True) -> Message | None:
        """Return the child's next message, or None after a fraction of a second at most."""
        try:
            return self._receive_from(self.child, waits) if self.child else self._start_when_due()
        except (InputError, OSError) as error:
            self.fail(error)
            return None

    def allow(self, seconds: float) -> None:
        """Set the child's deadline to `seconds` from now, for example to allow for a slow sweep."""
        self._due_s = time.monotonic() + seconds

    def mark_working(self) -> None:
        """Record that data has arrived, which renews the deadline and clears any problem."""
        self.allow(self._source.timeout_s)
        if not self._child_has_worked:
            self._has_worked = self._child_has_worked = True
            if self.status.problem not in (None, self._data_fault):
                _log.info("the receiver is back")
            self.status = Status(restarts=self.status.restarts)

    def fail(self, error: Exception) -> None:
        """Kill the child, then schedule a restart or raise the error."""
        if self.child:
            self.child.kill()
            self.child = None
        if not self._retry or (isinstance(error, SetupError) and not self._has_worked):
            raise error
        if str(error) not in (self.status.problem, self._data_fault):
            _log.warning("%s; trying until it works", error)
        restarts = self.status.restarts + self._child_has_worked
        self.status = Status("waiting", str(error), restarts)
        if self._child_has_worked and time.monotonic() - self._started_s > _STEADY_S:
            self._backoff_s = _FIRST_BACKOFF_S
        self._child_has_worked = False
        self.allow(self._backoff_s)
        self._backoff_s = min(2 * self._backoff_s, _MAX_BACKOFF_S)

    def restart(self, problem: str) -> None:
        """Replace a child whose data is faulty. Without `retry`, the child carries on."""
        if self._retry and self.child:
            self._started_s = time.monotonic()  # the time that it ran does not reset the back-off
            self._data_fault = problem
            self.fail(InputError(problem))

    def close(self) -> None:
        if self.child:
            self.child.close()
            self.child = None

    def _start_when_due(self) -> Message | None:
        if (wait_s := self._due_s - time.monotonic()) > 0:
            time.sleep(min(wait_s, _POLL_S))
        else:
            self.child = self._start()
            self._started_s = time.monotonic()
            self.allow(self._source.open_timeout_s)
        return None

    def _receive_from(self, child: ChildProcess, waits: bool) -> Message | None:
        # Read before checking the deadline, so that a delay in the daemon does not fail the child.
        message = child.receive(_POLL_S if waits else 0)
        if message is None and time.monotonic() > self._due_s:
            symptom = "stopped sending samples" if self._child_has_worked else "does not answer"
            raise InputError(f"the receiver {symptom}: check its cable and power")
        return message
