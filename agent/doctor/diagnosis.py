"""The outcome of one check."""

from typing import Literal

from msgspec import Struct


class Diagnosis(Struct, frozen=True):
    """One line of the doctor's report."""

    check: Literal["libraries", "permissions", "receiver", "broker", "clock", "disk", "speed"]
    status: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    """What the check found and, if there is a problem, the remedy."""
