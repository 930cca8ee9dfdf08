"""Builds each license's result from the measurements of one observation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from itertools import groupby

from msgspec.structs import replace

from ..core.bandwidth.channel import Channel
from ..core.bandwidth.measurement import Measurement
from ..core.bandwidth.sweeping import Flag
from ..core.compliance.checks import run_checks, unmeasured, verdict_of
from ..core.compliance.mask_check import MaskTrace
from ..core.compliance.result import Bandwidth, Result, XDbBandwidth
from ..core.compliance.spectral import Sensing, assess_levels, unassessed
from ..core.swept.grid import Levels
from ..core.swept.instrument import Setup
from .plan import Plan, Watch

# Meeting any one emission complies, and any that might be met rules out a violation.
_PREFERENCE = ("compliant", "inconclusive", "violation", "no_signal")
_UNCOVERED = "outside what the receiver covers"


@dataclass(frozen=True)
class Finding:
    result: Result
    """Its `epoch` and `seq` are left for whoever numbers results."""
    measurement: Measurement | None
    mask_trace: MaskTrace | None = None
    sweeps: tuple[Setup, Levels] | None = field(default=None, kw_only=True)
    """An analyzer's, for evidence."""


@dataclass(frozen=True)
class Circumstances:
    sensor_id: str
    started_unix_s: float
    duration_s: float
    flags: frozenset[Flag]
    gain_db: float | None = None
    """The receiver's, if it has one and kept it throughout."""

    @cached_property
    def started(self) -> str:
        return utc_text(self.started_unix_s)


def find(
    plan: Plan, measurements: Mapping[Channel, Measurement], circumstances: Circumstances
) -> list[Finding]:
    findings, source = [], plan.capabilities
    sensing = Sensing(
        source.frequency_uncertainty_ppm,
        1.0 if plan.tuning.steps else source.usable_share,  # a stitched trace has no rim
        source.calibration,
        circumstances.gain_db,
    )
    for _, watches in groupby(plan.watches, lambda watch: watch.license.id):
        candidates = [
            judge(
                watch,
                measurements.get(watch.channel),
                measurements.get(watch.fine_channel),
                circumstances,
                sensing,
            )
            for watch in watches
        ]
        findings.append(best_of(candidates))
    return findings


def best_of(candidates: list[Finding]) -> Finding:
    return min(candidates, key=_rank)


def _rank(finding: Finding) -> tuple[int, bool, float]:
    """The narrowest emission that is met, else the widest that is not; of its class if any is."""
    verdict, bn_hz = finding.result.verdict, finding.result.necessary_bandwidth_hz
    is_unlike = finding.result.checks.class_.status != "pass"
    return _PREFERENCE.index(verdict), is_unlike, bn_hz if verdict == "compliant" else -bn_hz


def judge(
    watch: Watch,
    measurement: Measurement | None,
    fine: Measurement | None,
    circumstances: Circumstances,
    sensing: Sensing,
) -> Finding:
    """`fine` is the measurement of the watch's `fine_channel`."""
    license, channel = watch.license, watch.channel
    result = Result(
        sensor=circumstances.sensor_id,
        epoch="",
        seq=0,
        license=license.id,
        started=circumstances.started,
        duration_s=round(circumstances.duration_s, 6),
        frequency_hz=float(license.frequency),
        band_center_hz=float(license.band_center_hz(watch.designator)),
        emission=watch.designator.text,
        necessary_bandwidth_hz=channel.necessary_bandwidth_hz,
        limit_hz=license.limit_hz(watch.designator),
        verdict="inconclusive",
        flags=["out_of_range"],
        beta_pct=channel.beta_pct,
        trace=channel.trace,
        checks=unmeasured(license, "inconclusive", _UNCOVERED, unassessed(watch.terms, _UNCOVERED)),
    )
    if measurement is None:
        return Finding(result, None)
    spectral = assess_levels(measurement, fine, watch.terms, result.band_center_hz, sensing)
    checks = run_checks(measurement, license, result.limit_hz, sensing.uncertainty_ppm, spectral)
    verdict = verdict_of(checks, measurement.is_silent)
    flags = measurement.flags | circumstances.flags
    if verdict == "inconclusive" and not flags:
        flags = {"near_limit"}
    result = replace(result, verdict=verdict, flags=sorted(flags), checks=checks)
    result = replace(result, power=spectral.power, mask=spectral.mask.figures, link=spectral.link)
    return Finding(_with_figures(result, measurement), measurement, spectral.mask.trace)


def _with_figures(result: Result, measurement: Measurement) -> Result:
    bandwidth = Bandwidth()
    if estimate := measurement.estimate:
        bandwidth = Bandwidth(
            _rounded(estimate.hz),
            _rounded(estimate.low_hz),
            _rounded(estimate.high_hz),
            estimate.method,
        )
    sweeping, share = measurement.sweeping, measurement.on_air_share
    reference = measurement.channel.settings.x_db_reference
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
        center_offset_hz=_rounded(measurement.center.offset_hz) if measurement.center else None,
        snr_db=_rounded(measurement.snr_db),
        sweeps=measurement.sweeps,
        fft_size=sweeping.layout.fft_size,
        frames=sweeping.capture.computed_frames,
        rbw_hz=round(sweeping.rbw_hz, 4),
        span_hz=_rounded(measurement.span_hz),
    )


def utc_text(unix_s: float) -> str:
    moment = datetime.fromtimestamp(unix_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 2)
