"""Builds each license's result from the measurements of one observation."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from msgspec.structs import replace

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.planning.plan import MonitoredEmission, Plan
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.channel import Channel
from bandwarden.core.clock.placement import Placement
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.compliance.context import CheckContext, SensorAccuracy
from bandwarden.core.compliance.outcome import MaskTrace
from bandwarden.core.compliance.result import Bandwidth, Result, XDbBandwidth
from bandwarden.core.compliance.verdict import run_checks, unmeasured_checks
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.selftest.confirmation import Confirmation
from bandwarden.core.spectrum.trace import Trace

# A license with several emissions gets the earliest of these verdicts: meeting any one emission
# complies, and an emission that might be met rules out a violation.
_VERDICT_PREFERENCE = ("compliant", "inconclusive", "violation", "no_signal")
_UNCOVERED = "outside what the receiver covers"


@dataclass(frozen=True)
class Assessment:
    """A result together with the measurement behind it."""

    result: Result
    """The result, whose `epoch` and `seq` are filled in later, when results are numbered."""
    measurement: Measurement | None
    mask_trace: MaskTrace | None = None
    sweeps: tuple[Setup, Levels] | None = field(default=None, kw_only=True)
    """The analyzer's settings and sweeps, kept as evidence. None for IQ."""
    placement: Placement = field(default=Placement(), kw_only=True)
    fault: str | None = field(default=None, kw_only=True)
    """What was wrong with the receiver, if that prevented the measurement."""
    hold_trace: Trace | None = field(default=None, kw_only=True)
    """The long max hold of a recording, relative to the station's level."""
    gain_db: float | None = field(default=None, kw_only=True)
    confirmation: Confirmation | None = field(default=None, kw_only=True)
    """What the self-test made of a violation, for the alert that it may raise."""
    withdraws_count: bool = field(default=False, kw_only=True)
    """Whether the violations counted toward an alert proved to be the receiver's own product."""


@dataclass(frozen=True)
class ObservationInfo:
    """The sensor, time, duration and flags that all results of one observation share."""

    sensor_id: str
    started_unix_s: float
    duration_s: float
    flags: frozenset[Flag]
    gain_db: float | None = None
    """The receiver's gain, or None if it has none or the gain changed during the observation."""
    fault: str | None = None
    """What was wrong with the receiver. Nothing is then measured."""

    @cached_property
    def started(self) -> str:
        return utc_text(self.started_unix_s)


def assess(
    plan: Plan,
    measurements: Mapping[Channel, Measurement],
    info: ObservationInfo,
    placements: Mapping[str, Placement] = {},
) -> list[Assessment]:
    """Return one assessment for each license of a plan that has a single tuning.

    A license without a placement was measured at its licensed frequency.
    """
    assessments, source = [], plan.capabilities
    accuracy = SensorAccuracy(
        source.frequency_uncertainty_ppm,
        1.0 if plan.tuning.steps else source.usable_share,  # a stitched trace has no unusable edges
        source.calibration,
        info.gain_db,
    )
    for name, emissions in groupby(plan.emissions, lambda monitored: monitored.license.id):
        candidates = [
            judge(
                monitored,
                measurements.get(monitored.channel),
                measurements.get(monitored.fine_channel),
                info if monitored.in_range else dataclasses.replace(info, fault=None),
                accuracy,
                placements.get(name),
            )
            for monitored in emissions
        ]
        assessments.append(best_of(candidates))
    return assessments


def best_of(candidates: list[Assessment]) -> Assessment:
    """Choose the assessment that represents a license, given one for each of its emissions."""
    if any(map(_is_overdeviated_analog, candidates)):
        # Registers write digital voice as FXE, whose X would admit analog speech too.
        candidates = [each for each in candidates if each.result.emission[5:7] != "XE"]
    return min(candidates, key=_rank)


def _is_overdeviated_analog(assessment: Assessment) -> bool:
    classification = assessment.measurement and assessment.measurement.classification
    is_analog = classification and classification.contradicts("F1E")
    return bool(is_analog and "deviation" in assessment.result.checks.violated())


def _rank(assessment: Assessment) -> tuple[int, bool, float]:
    """Return a sort key that puts the best verdict first.

    Among equal verdicts, an emission that passes the class check comes first. Then the narrowest
    comes first if the verdict is compliant, and the widest otherwise.
    """
    verdict, bn_hz = assessment.result.verdict, assessment.result.necessary_bandwidth_hz
    is_class_unconfirmed = assessment.result.checks.class_.status != "pass"
    return (
        _VERDICT_PREFERENCE.index(verdict),
        is_class_unconfirmed,
        bn_hz if verdict == "compliant" else -bn_hz,
    )


def judge(
    monitored: MonitoredEmission,
    measurement: Measurement | None,
    fine: Measurement | None,
    info: ObservationInfo,
    accuracy: SensorAccuracy,
    placement: Placement | None = None,
) -> Assessment:
    """Run the checks on one emission. Without a measurement, it is reported as out of range.

    `fine` is the measurement of the emission's `fine_channel`.
    """
    license, channel = monitored.license, monitored.channel
    result = Result(
        sensor=info.sensor_id,
        epoch="",
        seq=0,
        license=license.id,
        started=info.started,
        duration_s=round(info.duration_s, 6),
        frequency_hz=float(license.frequency),
        band_center_hz=float(license.band_center_hz(monitored.designator)),
        emission=monitored.designator.text,
        necessary_bandwidth_hz=channel.necessary_bandwidth_hz,
        limit_hz=license.limit_hz(monitored.designator),
        assumed=license.assumed,
        verdict="inconclusive",
        flags=["out_of_range"],
        beta_pct=channel.beta_pct,
        trace=channel.trace,
        checks=unmeasured_checks(license, monitored.terms, _UNCOVERED),
    )
    if info.fault:
        checks = unmeasured_checks(license, monitored.terms, info.fault)
        result = replace(result, flags=sorted({"receiver_fault", *info.flags}), checks=checks)
        return Assessment(result, None, fault=info.fault)
    if measurement is None:
        return Assessment(result, None)
    placement = placement or Placement(error=ClockError(0.0, accuracy.uncertainty_ppm))
    verdict, checks, figures, mask_trace, reasons = run_checks(
        CheckContext(
            license,
            monitored.terms,
            result.limit_hz,
            result.band_center_hz,
            measurement,
            fine,
            dataclasses.replace(accuracy, uncertainty_ppm=placement.error.uncertainty_ppm),
            placement.offset_hz,
            placement.ambiguity,
        )
    )
    flags = measurement.flags | info.flags | reasons
    if placement.is_off_frequency:
        flags.add("off_frequency")
    if verdict == "inconclusive" and not flags:
        flags = {"near_limit"}
    result = replace(result, verdict=verdict, flags=sorted(flags), checks=checks, **figures)
    result = _with_figures(result, measurement, placement.offset_hz)
    return Assessment(result, measurement, mask_trace, placement=placement, gain_db=info.gain_db)


def _with_figures(result: Result, measurement: Measurement, offset_hz: float) -> Result:
    bandwidth = Bandwidth()
    if estimate := measurement.estimate:
        bandwidth = Bandwidth(
            _rounded(estimate.hz),
            _rounded(estimate.low_hz),
            _rounded(estimate.high_hz),
            estimate.method,
        )
    channel_sweeps, share = measurement.channel_sweeps, measurement.on_air_share
    reference, center = measurement.channel.settings.x_db_reference, measurement.center
    return replace(
        result,
        bandwidth=bandwidth,
        obw_hz=_rounded(measurement.obw_hz),
        obw_spread=measurement.obw_spread,
        x_db=[
            XDbBandwidth(width.x_db, _rounded(width.hz), width.spread, reference, width.is_doubled)
            for width in measurement.x_db
        ],
        x_db_obw_hz=_rounded(measurement.x_db_estimate.hz) if measurement.x_db_estimate else None,
        on_air_pct=None if share is None else float(f"{100 * share:.3g}"),
        gathered_s=_rounded(measurement.gathered_s),
        center_offset_hz=_rounded(offset_hz + center.offset_hz) if center else None,
        snr_db=_rounded(measurement.snr_db),
        sweeps=measurement.sweeps,
        fft_size=channel_sweeps.layout.fft_size,
        frames=channel_sweeps.tuning_spectrum.computed_frames,
        rbw_hz=round(channel_sweeps.rbw_hz, 4),
        span_hz=_rounded(measurement.span_hz),
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 2)
