"""Runs every check, and derives the verdict. A check fails only beyond its uncertainty."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import Terms

from .context import CheckContext
from .definition import CheckDefinition
from .outcome import MaskTrace, Outcome
from .registry import CHECKS
from .result import Checks, Verdict

_SILENT = Outcome("not_assessed", "nothing on the air")


class Judgment(NamedTuple):
    """The verdict on one emission, with the checks behind it."""

    verdict: Verdict
    checks: Checks
    result_fields: dict[str, Any]
    """The figures that the checks add to the result, by the name of their field."""
    mask_trace: MaskTrace | None


def run_checks(context: CheckContext) -> Judgment:
    outcomes = [_run(check.definition, context) for check in CHECKS]
    checks = _as_checks(outcomes, context.license, context.terms)
    return Judgment(
        _verdict_of(checks, context.measurement.is_silent),
        checks,
        {name: value for outcome in outcomes for name, value in outcome.result_fields.items()},
        next((outcome.mask_trace for outcome in outcomes if outcome.mask_trace), None),
    )


def unmeasured_checks(license: License, terms: Terms, reason: str) -> Checks:
    """Return the checks of an emission that the sensor cannot measure at all."""
    outcomes = [Outcome(check.definition.unmeasured_status, reason) for check in CHECKS]
    return _as_checks(outcomes, license, terms)


def _run(definition: CheckDefinition, context: CheckContext) -> Outcome:
    if context.measurement.is_silent:
        return _SILENT
    if definition.needs_levels and (reason := context.no_levels_reason):
        return Outcome("not_assessed", reason)
    return definition.run(context)


def _as_checks(outcomes: Sequence[Outcome], license: License, terms: Terms) -> Checks:
    entries: dict[str, Any] = {
        name: entry_type(
            outcome.status,
            definition.is_enforced(license, terms),
            outcome.detail,
            **outcome.check_fields,
        )
        for (name, entry_type, definition), outcome in zip(CHECKS, outcomes, strict=True)
    }
    return Checks(**entries)


def _verdict_of(checks: Checks, is_silent: bool) -> Verdict:
    if is_silent:
        return "no_signal"
    if checks.violated():
        return "violation"
    return "compliant" if checks.bandwidth.status == "pass" else "inconclusive"
