"""What a check returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bandwarden.core.spectrum.trace import Power

from .result import Status

WORST_FIRST: tuple[Status, ...] = ("fail", "inconclusive", "pass")


@dataclass(frozen=True)
class MaskTrace:
    """The trace that was compared with a mask, in dB from the mask's reference.

    It uses the mask's bandwidth and detector.
    """

    first_hz: float
    """The offset of the first point from the middle of the licensed band."""
    step_hz: float
    levels_db: Power
    limits_db: Power


class Outcome(NamedTuple):
    """A check's status and explanation, with any figures that it adds to the result."""

    status: Status
    detail: str
    result_fields: Mapping[str, Any] = {}
    """Figures for the result message, by the name of their field in `Result`."""
    check_fields: Mapping[str, Any] = {}
    """Further fields of this check's entry, if its type in `Checks` has any."""
    mask_trace: MaskTrace | None = None
    is_past_limit: bool = False
    """Whether the best estimate, after the allowances for noise and the receiver, is too high.

    An enforced check that is inconclusive then withholds `compliant`.
    """


def compare(low: float, high: float | None, limit: float) -> Status:
    """Compare an interval with an upper limit. It fails only if all of it is over the limit."""
    if low > limit:
        return "fail"
    return "pass" if high is not None and high <= limit else "inconclusive"
