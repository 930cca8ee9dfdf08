"""An alert's `confirmation`, described in docs/reference/messages.md."""

from typing import Literal

from msgspec import Struct

Setting = Literal["gain", "center", "sample_rate"]
Outcome = Literal[
    "real", "falls_faster", "does_not_fall", "moves", "changed", "in_noise", "unclear"
]
PRODUCT_OUTCOMES: dict[Outcome, str] = {
    "falls_faster": "falls faster than the gain",
    "does_not_fall": "does not fall with the gain",
    "moves": "moves with the receiver's tuning",
}
OPEN_OUTCOMES: dict[Outcome, str] = {
    "changed": "the signal changed during the test",
    "in_noise": "the signal sank into the noise",
    "unclear": "the signal behaved like neither a real one nor a product",
}


class TrialResult(Struct, frozen=True):
    """How a suspect answered a change of one setting."""

    setting: Setting
    change: float
    """In dB for the gain, and otherwise in Hz."""
    fall_db: float
    reference_fall_db: float | None
    """The fall of the strong signals around the suspect, if there were any."""
    outcome: Outcome

    @property
    def is_product(self) -> bool:
        return self.outcome in PRODUCT_OUTCOMES


class Confirmation(Struct, frozen=True):
    """What the receiver did to rule itself out."""

    status: Literal["confirmed", "untested"] = "untested"
    tests: list[TrialResult] = []
    reason: str | None = None
    """Why the status is `untested`."""
