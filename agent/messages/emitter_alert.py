"""The `emitter/<band>` message, described in docs/reference/messages.md."""

from typing import Literal

from msgspec import Struct

from bandwarden.core.selftest.confirmation import Confirmation

from .band import Emitter


class EmitterAlert(Struct, frozen=True, kw_only=True):
    """Announces that an unlicensed emitter's alert was raised or cleared."""

    schema: int = 1
    sensor: str
    band: str
    id: str
    """The same in the raising and the clearing message, and in no other alert."""
    state: Literal["raised", "cleared"]
    time: str
    since: str
    reason: str
    evidence: str | None
    unit: str
    emitter: Emitter
    confirmation: Confirmation = Confirmation()
    rbw_hz: float | None = None
    frequency_uncertainty_hz: float | None = None
    """How far off the receiver's clock may have put the emitter's frequency."""
