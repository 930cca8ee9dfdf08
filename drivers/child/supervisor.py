"""Keeps a child at work: on silence, an error or its death, kill, back off and start again."""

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
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 3.0  # so that a 10 s interval ends within 15 s of a device's return
_STEADY_S = 10.0  # a child that lasted this long starts the back-off afresh
_log = logging.getLogger(__name__)


class Attached(Struct, frozen=True):
    name: str
    source: dict[str, str | int]
    """The keys of `[source]` that choose it."""


class SupervisedSource(Source, frozen=True, kw_only=True):
    timeout_s: Timeout = 3.0
    open_timeout_s: Timeout = 10.0

    @classmethod
    def library(cls) -> str | None:
        """Load the library that it needs, if any, and name it."""
        return None

    @classmethod
    def attached(cls) -> list[Attached]:
        return []


AnySource = TypeVar("AnySource", bound=SupervisedSource)


class Supervisor:
    """Knows nothing of what is acquired. Its owner calls `receive` in a loop, and `mark_working`
    for each sign that data flows."""

    def __init__(self, work: Work[AnySource], source: AnySource, replies: Any, retry: bool) -> None:
        """Without `retry` the first failure is raised. So is a `SetupError` before any data."""
        self.status = Status("opening")
        self.child: ChildProcess | None = None
        self._start = partial(ChildProcess, work, source, replies)
        self._source, self._retry = source, retry
        self._has_worked = self._child_has_worked = False
        self._pause_s = _FIRST_PAUSE_S
        self._started_s = 0.0
        self._due_s = 0.0  # for the next sign of life, or without a child for the next start

    def send(self, message: Struct) -> None:
        """Dropped if there is no child; tell each new one again when it first speaks."""
        if self.child:
            self.child.send(message)

    def receive(self, waits: bool = True) -> Message | None:
        """Waits a fraction of a second at most."""
        try:
            return self._listen(self.child, waits) if self.child else self._start_when_due()
        except (InputError, OSError) as error:
            self.fail(error)
            return None

    def allow(self, seconds: float) -> None:
        """The next sign of life may take this long, as a slow sweep does."""
        self._due_s = time.monotonic() + seconds

    def mark_working(self) -> None:
        self.allow(self._source.timeout_s)
        if not self._child_has_worked:
            self._has_worked = self._child_has_worked = True
            if self.status.problem:
                _log.info("the receiver is back")
            self.status = Status(restarts=self.status.restarts)

    def fail(self, error: Exception) -> None:
        if self.child:
            self.child.kill()
            self.child = None
        if not self._retry or (isinstance(error, SetupError) and not self._has_worked):
            raise error
        if str(error) != self.status.problem:
            _log.warning("%s; trying until it works", error)
        restarts = self.status.restarts + self._child_has_worked
        self.status = Status("waiting", str(error), restarts)
        if self._child_has_worked and time.monotonic() - self._started_s > _STEADY_S:
            self._pause_s = _FIRST_PAUSE_S
        self._child_has_worked = False
        self.allow(self._pause_s)
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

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

    def _listen(self, child: ChildProcess, waits: bool) -> Message | None:
        # What waits is read first: if this process was the slow one, the child is not to blame.
        message = child.receive(_POLL_S if waits else 0)
        if message is None and time.monotonic() > self._due_s:
            symptom = "stopped sending samples" if self._child_has_worked else "does not answer"
            raise InputError(f"the receiver {symptom}: check its cable and power")
        return message
