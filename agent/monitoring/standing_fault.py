"""Keeps a receiver's fault in its status until the data is sound again."""

import logging

from msgspec.structs import replace

from bandwarden.drivers.base.receiver import Status

_log = logging.getLogger(__name__)


class StandingFault:
    """A reopened receiver counts as working with its first data, which may be as faulty as before.

    So the fault stands until a whole observation has been free of it.
    """

    def __init__(self) -> None:
        self._fault: str | None = None

    def record(self, fault: str | None) -> None:
        """Take the outcome of an observation."""
        if fault and fault != self._fault:
            _log.warning("%s", fault)
        elif self._fault and not fault:
            _log.info("the receiver's fault has cleared")
        self._fault = fault

    def added_to(self, status: Status) -> Status:
        if not self._fault:
            return status
        return replace(status, state="waiting", problem=status.problem or self._fault)
