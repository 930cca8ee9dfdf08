"""The `alert/<license>` message, described in docs/reference/messages.md."""

from typing import Literal

from msgspec import Struct

from bandwarden.core.compliance.result import Result
from bandwarden.core.selftest.confirmation import Confirmation


class Alert(Struct, frozen=True, kw_only=True):
    """Announces that a license's alert was raised or cleared."""

    schema: int = 1
    sensor: str
    epoch: str
    seq: int
    license: str
    state: Literal["raised", "cleared"]
    time: str
    since: str
    reason: str
    evidence: str | None
    result: Result | None
    confirmation: Confirmation | None = None
