"""Compares the emission's frequency offset with the license's frequency tolerance."""

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.outcome import Outcome, compare


def _run(context: CheckContext) -> Outcome:
    license, center, channel = (
        context.license,
        context.measurement.center,
        context.measurement.channel,
    )
    if center is None:
        return Outcome("not_assessed", "no center was found")
    offset_hz = context.offset_hz + center.offset_hz
    detail = f"offset {format_hertz(offset_hz)}"
    if license.frequency_tolerance is None:
        return Outcome("not_assessed", f"{detail}; the license states no tolerance")
    if not channel.settings.symmetric and channel.carrier_offset_hz is None:
        return Outcome("not_assessed", f"{detail}; the license does not name the carrier")
    sensor_hz = context.accuracy.uncertainty_ppm * 1e-6 * abs(license.frequency)
    tolerance_hz = license.frequency_tolerance.hz_at(license.frequency)
    is_past = abs(offset_hz) - sensor_hz > tolerance_hz
    if center.range_hz is None:
        detail += "; it may not be the licensee's center"
        return Outcome("inconclusive", detail, is_past_limit=is_past)
    lowest_hz = context.offset_hz + center.range_hz[0] - sensor_hz
    highest_hz = context.offset_hz + center.range_hz[1] + sensor_hz
    # Noise, or the unknown place of a suppressed carrier, may explain the whole offset.
    is_past &= not lowest_hz <= 0 <= highest_hz
    status = compare(max(lowest_hz, -highest_hz), max(-lowest_hz, highest_hz), tolerance_hz)
    interval = f"{format_hertz(lowest_hz)} to {format_hertz(highest_hz)}"
    detail += f" ({interval}), tolerance {format_hertz(tolerance_hz)}"
    return Outcome(status, detail, is_past_limit=is_past)


CHECK = CheckDefinition(
    title="frequency",
    is_enforced=lambda license, terms: license.frequency_tolerance is not None,
    run=_run,
)
