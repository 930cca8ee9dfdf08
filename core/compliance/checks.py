"""Holds a measurement against a license. A check fails only if no doubt could excuse it."""

from ..bandwidth.measurement import Measurement
from ..units import format_hertz
from .class_check import check_class
from .license import License
from .power import compare
from .result import Check, Checks, ClassCheck, Status, Verdict
from .spectral import Spectral


def run_checks(
    measurement: Measurement,
    license: License,
    limit_hz: float,
    uncertainty_ppm: float,
    spectral: Spectral,
) -> Checks:
    if measurement.is_silent:
        return unmeasured(license, "not_assessed", "nothing on the air", spectral)
    return Checks(
        _check_bandwidth(measurement, limit_hz),
        _check_frequency(measurement, license, uncertainty_ppm),
        *spectral.checks,
        check_class(measurement),
    )


def unmeasured(license: License, status: Status, detail: str, spectral: Spectral) -> Checks:
    frequency = Check("not_assessed", license.frequency_tolerance is not None, detail)
    class_ = ClassCheck("not_assessed", True, detail)
    return Checks(Check(status, True, detail), frequency, *spectral.checks, class_)


def verdict_of(checks: Checks, is_silent: bool) -> Verdict:
    if is_silent:
        return "no_signal"
    if checks.violated():
        return "violation"
    return "compliant" if checks.bandwidth.status == "pass" else "inconclusive"


def _check_bandwidth(measurement: Measurement, limit_hz: float) -> Check:
    estimate = measurement.estimate
    if estimate is None:
        return Check("inconclusive", True, f"not measured: {', '.join(sorted(measurement.flags))}")
    status = compare(estimate.low_hz, estimate.high_hz, limit_hz)
    if estimate.high_hz is None:
        width = f"at least {format_hertz(estimate.low_hz)}"
    elif status == "inconclusive":
        width = f"{format_hertz(estimate.low_hz)} to {format_hertz(estimate.high_hz)}"
    else:
        width = format_hertz(estimate.hz)
    return Check(status, True, f"{width}, limit {format_hertz(limit_hz)}")


def _check_frequency(measurement: Measurement, license: License, uncertainty_ppm: float) -> Check:
    tolerance, center, channel = (
        license.frequency_tolerance,
        measurement.center,
        measurement.channel,
    )
    if center is None:
        return Check("not_assessed", tolerance is not None, "no center was found")
    detail = f"offset {format_hertz(center.offset_hz)}"
    if tolerance is None:
        return Check("not_assessed", False, f"{detail}; the license states no tolerance")
    if not channel.settings.symmetric and channel.carrier_offset_hz is None:
        return Check("not_assessed", True, f"{detail}; the license does not name the carrier")
    if center.range_hz is None:
        return Check("inconclusive", True, f"{detail}; it may not be the licensee's center")
    sensor_hz = uncertainty_ppm * 1e-6 * abs(license.frequency)
    lowest_hz, highest_hz = center.range_hz[0] - sensor_hz, center.range_hz[1] + sensor_hz
    tolerance_hz = tolerance.hz_at(license.frequency)
    status = compare(max(lowest_hz, -highest_hz), max(-lowest_hz, highest_hz), tolerance_hz)
    doubt = f"{format_hertz(lowest_hz)} to {format_hertz(highest_hz)}"
    return Check(status, True, f"{detail} ({doubt}), tolerance {format_hertz(tolerance_hz)}")
