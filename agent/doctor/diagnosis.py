"""The outcome of one check."""

from typing import Literal

from msgspec import Struct


class Diagnosis(Struct, frozen=True):
    check: Literal["libraries", "permissions", "receiver", "broker", "clock", "disk", "speed"]
    status: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    """What was found and, if it is wrong, the cure."""
