"""Runs every check, and derives the verdict. A check fails only beyond its uncertainty."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec.structs import astuple, replace

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.flags import Flag
from bandwarden.core.clock.placement import Ambiguity
from bandwarden.core.licensing.license import License
from bandwarden.core.licensing.terms import Terms

from .context import CheckContext
from .definition import CheckDefinition
from .outcome import MaskTrace, Outcome
from .registry import CHECKS
from .result import Checks, Verdict
from .shoulders import shoulder_figures

_SILENT = Outcome("not_assessed", "nothing on the air")
_LINE_WIDTH_RBW = 4  # A bare carrier is no wider than this, and its width has no lower bound.


class Judgment(NamedTuple):
    """The verdict on one emission, with the checks behind it."""

    verdict: Verdict
    checks: Checks
    result_fields: dict[str, Any]
    """The figures that the checks add to the result, by the name of their field."""
    mask_trace: MaskTrace | None
    flags: set[Flag]
    """The flags that say why a verdict was withheld."""


def run_checks(context: CheckContext) -> Judgment:
    outcomes = [_run(check.definition, context) for check in CHECKS]
    flags: set[Flag] = set()
    for ambiguity in filter(None, (context.ambiguity, _ambiguity_of_origin(context.measurement))):
        qualified = [
            _qualified(c.name, each, ambiguity) for c, each in zip(CHECKS, outcomes, strict=True)
        ]
        flags |= {ambiguity.flag} if qualified != outcomes else set()
        outcomes = qualified
    is_withheld = False
    for index, (check, outcome) in enumerate(zip(CHECKS, outcomes, strict=True)):
        if outcome.status == "inconclusive" and outcome.is_past_limit:
            detail = f"{outcome.detail}; the best estimate is past the limit"
            outcomes[index] = outcome._replace(detail=detail)
            is_withheld |= check.definition.is_enforced(context.license, context.terms)
    checks = _as_checks(outcomes, context.license, context.terms)
    verdict = _verdict_of(checks, context.measurement.is_silent and not context.ambiguity)
    if verdict == "compliant" and is_withheld:
        verdict, flags = "inconclusive", flags | {"near_limit"}
    if context.license.assumed:
        checks = _advisory(checks)
        if verdict == "violation":
            verdict, flags = "inconclusive", flags | {"assumed_license"}
    figures = {name: value for each in outcomes for name, value in each.result_fields.items()}
    return Judgment(
        verdict,
        checks,
        figures | {"shoulders": shoulder_figures(context)},
        next((outcome.mask_trace for outcome in outcomes if outcome.mask_trace), None),
        flags,
    )


def unmeasured_checks(license: License, terms: Terms, reason: str) -> Checks:
    """Return the checks of an emission that the sensor cannot measure at all."""
    outcomes = [Outcome(check.definition.unmeasured_status, reason) for check in CHECKS]
    checks = _as_checks(outcomes, license, terms)
    return _advisory(checks) if license.assumed else checks


def _run(definition: CheckDefinition, context: CheckContext) -> Outcome:
    if context.measurement.is_silent:
        return _SILENT
    if definition.needs_levels and (reason := context.no_levels_reason):
        return Outcome("not_assessed", reason)
    return definition.run(context)


def _ambiguity_of_origin(measurement: Measurement) -> Ambiguity | None:
    """Return an ambiguity if none of the measured power is surely the licensee's."""
    # The reading's estimate has no allowance yet for clipping or for an analyzer's settings.
    reading = measurement.reading
    estimate = reading.estimate if reading else None
    if not (estimate and reading and (emission := reading.detection.emission)):
        return None
    is_line = estimate.hz < _LINE_WIDTH_RBW * measurement.channel_sweeps.rbw_hz
    if emission.attribution.is_own and (estimate.low_hz or is_line):
        return None
    is_faint = emission.attribution.is_own and "low_snr" in measurement.flags
    flag: Flag = "low_snr" if is_faint else "interference"
    return Ambiguity(flag, "the emission may not be the licensee's", may_fail=True)


def _qualified(name: str, outcome: Outcome, ambiguity: Ambiguity) -> Outcome:
    """Withdraw what the ambiguity does not allow. The bandwidth check stands for `compliant`."""
    if ambiguity.only_check and (name != ambiguity.only_check or outcome.status != "fail"):
        return outcome
    if outcome.status == "fail":
        if ambiguity.may_fail:
            return outcome
        detail = f"{outcome.detail}; {ambiguity.reason}"
        return outcome._replace(status="inconclusive", detail=detail, is_past_limit=True)
    if name != "bandwidth" or (ambiguity.may_pass and outcome is not _SILENT):
        return outcome
    detail = ambiguity.reason if outcome is _SILENT else f"{outcome.detail}; {ambiguity.reason}"
    return outcome._replace(status="inconclusive", detail=detail)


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


def _advisory(checks: Checks) -> Checks:
    return Checks(*(replace(check, enforced=False) for check in astuple(checks)))


def _verdict_of(checks: Checks, is_silent: bool) -> Verdict:
    if is_silent:
        return "no_signal"
    if checks.violated():
        return "violation"
    return "compliant" if checks.bandwidth.status == "pass" else "inconclusive"
