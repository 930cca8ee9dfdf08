"""Compares the occupied bandwidth with the necessary bandwidth plus its tolerance."""

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import Outcome, compare


def _run(context: CheckContext) -> Outcome:
    measurement, limit_hz = context.measurement, context.limit_hz
    estimate = measurement.estimate
    if estimate is None:
        return Outcome("inconclusive", f"not measured: {', '.join(sorted(measurement.flags))}")
    status = compare(estimate.low_hz, estimate.high_hz, limit_hz)
    if estimate.high_hz is None:
        width = f"at least {format_hertz(estimate.low_hz)}"
    elif status == "inconclusive":
        width = f"{format_hertz(estimate.low_hz)} to {format_hertz(estimate.high_hz)}"
    else:
        width = format_hertz(estimate.hz)
    return Outcome(status, f"{width}, limit {format_hertz(limit_hz)}")


CHECK = CheckDefinition(
    title="bandwidth",
    is_enforced=lambda license, terms: True,
    run=_run,
    unmeasured_status="inconclusive",
)
