"""Puts violations through the self-test before they are reported."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from msgspec.structs import replace as amended

from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.core.base.flags import Flag
from bandwarden.core.compliance.result import Result
from bandwarden.core.selftest.confirmation import Confirmation, Outcome
from bandwarden.core.selftest.finding import Finding
from bandwarden.core.selftest.suspect import Band, Excess, Suspect

from .rulings import Rulings
from .swept_snapshot import snapshot_of_sweeps

_FLAGS: dict[Outcome, Flag] = {"falls_faster": "intermodulation", "does_not_fall": "spur"}
_NOT_IN_VIEW = "the emission does not fit into one tuning, or has no level"


class ViolationScreen:
    """Holds an interval's results during its test, except those that raise an alert."""

    def __init__(self, rulings: Rulings, violations_to_alert: Callable[[str], int]) -> None:
        """`violations_to_alert` gives the count still needed, or 0 for a raised alert."""
        self._rulings, self._violations_to_alert = rulings, violations_to_alert
        self._held: list[Assessment] = []

    def screen(
        self, assessments: list[Assessment], others: Sequence[Suspect] = ()
    ) -> list[Assessment]:
        """Take new assessments, if there are any, and return those that are ready to report.

        `others` are further suspects of the same interval, which share the test.
        """
        if self._held or not (assessments or others):
            is_over = assessments or not self._rulings.is_testing
            return self.release(assessments) if is_over else []
        early = [each for each in assessments if self._left(each) > 1]
        if not self._rulings.test([*(s for each in early if (s := suspect_of(each))), *others]):
            return self.release(assessments)
        self._held = [each for each in assessments if self._left(each) != 1]
        return [self._ruled(each) for each in assessments if self._left(each) == 1]

    def release(self, assessments: list[Assessment]) -> list[Assessment]:
        """Return the held assessments and these, without waiting for any test."""
        held, self._held = self._held, []
        return [self._ruled(each) for each in (*held, *assessments)]

    def _left(self, assessment: Assessment) -> int:
        result = assessment.result
        return self._violations_to_alert(result.license) if result.verdict == "violation" else 0

    def _ruled(self, assessment: Assessment) -> Assessment:
        result, left = assessment.result, self._left(assessment)
        if result.verdict == "compliant":
            self._rulings.end_count(result.license)
        if not left:
            return assessment
        if not (suspect := suspect_of(assessment)):
            reason = self._rulings.obstacle or _NOT_IN_VIEW
            return replace(assessment, confirmation=Confirmation(reason=reason))
        confirmation, product, withdraws_count = self._rulings.rule(suspect)
        if product:
            result = _dismissed(result, product)
            return replace(assessment, result=result, withdraws_count=withdraws_count)
        if left == 1:
            self._rulings.end_count(result.license)
        return replace(assessment, confirmation=confirmation)


def suspect_of(assessment: Assessment) -> Suspect | None:
    """Describe a violation that was measured in one tuning."""
    result, measurement = assessment.result, assessment.measurement
    if "stitched" in result.flags or not (measurement and (estimate := measurement.estimate)):
        return None
    middle_hz = result.band_center_hz + assessment.placement.shift_hz
    band = Band(middle_hz + estimate.lower_edge_hz, middle_hz + estimate.upper_edge_hz)
    excesses = _excesses(result, band, middle_hz, assessment.placement.offset_hz)
    if assessment.sweeps:  # With a peak detector, the result has no power.
        snapshot = snapshot_of_sweeps(*assessment.sweeps)
        level = float(snapshot.levels_dbfs([band]).mean())
        return Suspect(result.license, band, level, snapshot.center_hz, 0.0, excesses)
    if not (power := result.power):
        return None
    return Suspect(
        result.license,
        band,
        power.total - (power.calibration_db or 0),
        round(middle_hz - measurement.channel.offset_hz, 3),
        assessment.gain_db,
        excesses,
    )


def _excesses(result: Result, band: Band, middle_hz: float, offset_hz: float) -> tuple[Excess, ...]:
    """Return the power beside the licensed band, if the violation rests on nothing else."""
    violated, excesses = result.checks.violated().keys(), []
    if not (violated <= {"bandwidth", "mask"} and (power := result.power)):
        return ()
    if "bandwidth" in violated:
        half_hz = result.limit_hz / 2
        sides = Band(band.low_hz, middle_hz - half_hz), Band(middle_hz + half_hz, band.high_hz)
        outside_pct = max(power.below_band.pct + power.above_band.pct, result.beta_pct)
        over_db = 10 * math.log10(outside_pct / result.beta_pct)
        excesses.append(Excess(tuple(side for side in sides if side.width_hz > 0), over_db))
    if "mask" in violated:
        if not ((mask := result.mask) and mask.offset_hz and mask.margin_db is not None):
            return ()
        axis_hz = middle_hz + mask.center_hz - result.band_center_hz - offset_hz
        for hz in (axis_hz - mask.offset_hz, axis_hz + mask.offset_hz):
            worst = Band(hz - mask.bandwidth_hz / 2, hz + mask.bandwidth_hz / 2)
            excesses.append(Excess((worst,), -mask.margin_db))
    return tuple(excesses) if all(each.bands for each in excesses) else ()


def _dismissed(result: Result, finding: Finding) -> Result:
    assert finding.proof
    checks = result.checks
    withdrawn = {
        name: amended(check, status="inconclusive", detail=f"{check.detail}; {finding.explanation}")
        for name in checks.__struct_fields__
        if (check := getattr(checks, name)).status == "fail"
    }
    flags = {
        *result.flags,
        "receiver_product",
        _FLAGS.get(finding.proof.outcome, "receiver_product"),
    }
    return amended(
        result, verdict="inconclusive", flags=sorted(flags), checks=amended(checks, **withdrawn)
    )
