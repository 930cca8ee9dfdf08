"""Compares the peak deviation and the multiplex power of analog FM with their limits."""

import math

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.units import format_hertz
from bandwarden.core.channel.deviation import (
    WINDOW_S,
    DeviationReading,
    Histogram,
    Peak,
    is_analog_fm,
)
from bandwarden.core.compliance.context import CheckContext
from bandwarden.core.compliance.definition import CheckDefinition
from bandwarden.core.compliance.mpx_power import MpxPower, mpx_power
from bandwarden.core.compliance.outcome import Outcome, compare
from bandwarden.core.compliance.result import DeviationFigures, Status
from bandwarden.core.licensing.deviation_limit import DeviationLimit

_TOLERATED_SHARE = 1e-6  # of the samples (ITU-R SM.1268)
_MPX_ERROR_DB = 0.2
_SUSTAINED_S = 1.0
_MOST_LOST = 0.5  # windows for each usable one; the loudest are the first to be lost
_MODULATED_SHARE = 0.4  # of the limit; a CTCSS tone alone stays under it
_NOISE_EXPLAINS = 1.5  # a disturbance of up to this multiple of what the floor predicts
_SEVERITY: list[Status] = ["not_assessed", "pass", "inconclusive", "fail"]


def _run(context: CheckContext) -> Outcome:
    measurement, limit = context.measurement, context.terms.deviation_limit
    mpx_limit_dbr = context.terms.max_mpx_power_dbr
    if not is_analog_fm(measurement.channel.settings.emission_class):
        return Outcome("not_assessed", "the class is not analog FM or PM")
    is_trace = measurement.channel_sweeps.analyzer or "stitched" in measurement.flags
    if is_trace or not measurement.estimate:
        lack = "no IQ of the emission" if measurement.estimate else "no emission was measured"
        return Outcome("not_assessed", lack)
    if (reading := measurement.deviation) is None:
        has_limit = limit or mpx_limit_dbr is not None
        return Outcome(
            "inconclusive" if has_limit else "not_assessed",
            "no steady carrier to demodulate: it is too weak, brief, wide or disturbed",
        )
    mpx = None
    if reading.mpx_hz is not None:
        mpx = mpx_power(reading.mpx_hz, context.license.mpx_window_s)
    parts = [_judge_peak(reading, limit, measurement)]
    if mpx and mpx_limit_dbr is not None:
        parts.append(_judge_mpx(mpx, mpx_limit_dbr, context.license.mpx_window_s))
    status = max((part.status for part in parts), key=_SEVERITY.index)
    detail = "; ".join(part.detail for part in parts)
    is_past = any(part.is_past_limit for part in parts)
    if status == "fail" and (doubt := _doubt_of_origin(measurement)):
        status, detail = "inconclusive", f"{detail}; {doubt}"
    figures = _figures(reading, limit, mpx, measurement)
    return Outcome(status, detail, {"deviation": figures}, is_past_limit=is_past)


def _judge_peak(
    reading: DeviationReading, limit: DeviationLimit | None, measurement: Measurement
) -> Outcome:
    peak, samples = reading.peak, reading.samples
    detail = f"peak {format_hertz(peak.hz)}"
    if limit is None:
        return Outcome("not_assessed", f"{detail}; the license sets no limit on it")
    status = compare(peak.low_hz, peak.high_hz, limit.tolerated_hz)
    is_past = peak.hz - 2 * (peak.high_hz - peak.hz) > limit.tolerated_hz or status == "fail"
    limit_text = f"limit {format_hertz(limit.hz)} {limit.origin}"
    if reading.mpx_hz is not None and status != "pass":
        share = samples.count_beyond(limit.tolerated_hz) / samples.total
        detail += f" with {100 * share:.2g}% of the samples over {format_hertz(limit.tolerated_hz)}"
        if share <= _TOLERATED_SHARE:
            status, is_past = "pass" if status == "fail" else status, False
    elif status == "fail" and (brief_s := _brief_excess_s(reading, limit)):
        detail = f"{detail}, {limit_text}; only {brief_s:.2g} s over it, too brief to accuse"
        return Outcome("inconclusive", detail, is_past_limit=True)
    if status == "pass" and reading.lost_windows > _MOST_LOST * reading.peaks.total:
        detail = f"{detail}, {limit_text}; much of the transmission was too disturbed to measure"
        return Outcome("inconclusive", detail)
    if status != "inconclusive":
        return Outcome(status, f"{detail}, {limit_text}", is_past_limit=is_past)
    interval = f"{format_hertz(peak.low_hz)} to {format_hertz(peak.high_hz)}"
    detail = f"{detail} ({interval}), {limit_text}; {_cause(peak, measurement)}"
    return Outcome(status, detail, is_past_limit=is_past)


def _brief_excess_s(reading: DeviationReading, limit: DeviationLimit) -> float | None:
    """Return how long the limit was exceeded, if that was both brief and slight."""
    windows = sum(hz > limit.tolerated_hz for hz in reading.peak.proven_hz)
    seconds = windows * reading.seconds_per_window
    is_brief = seconds < _SUSTAINED_S and 2 * windows < reading.peaks.total
    return seconds if is_brief and reading.peak.low_hz <= limit.briefly_tolerated_hz else None


def _judge_mpx(mpx: MpxPower, limit_dbr: float, window_s: float) -> Outcome:
    status = compare(mpx.low_dbr, mpx.high_dbr, limit_dbr + _MPX_ERROR_DB)
    detail = f"MPX power {mpx.dbr:+.1f} dBr, limit {limit_dbr:+g} dBr"
    if status == "inconclusive" and mpx.high_dbr is None:
        detail += f"; only {mpx.seen_s:.3g} s of {window_s:g} s were seen"
    return Outcome(status, detail, is_past_limit=mpx.dbr > limit_dbr + _MPX_ERROR_DB)


def _cause(peak: Peak, measurement: Measurement) -> str:
    """Name what keeps the bounds apart."""
    noise_hz = math.sqrt(peak.noise_gain_hz3 * measurement.noise_per_hz / peak.carrier_power)
    if not peak.low_hz and peak.disturbance_hz < peak.hz / 10:
        return "the transmission was too brief"
    if peak.has_clicks:
        return "clicks disturb it"
    if peak.disturbance_hz < _NOISE_EXPLAINS * noise_hz:
        return f"noise disturbs it, at a C/N of {_cn_db(peak, measurement):.0f} dB"
    if peak.has_neighbor or "interference" in measurement.flags:
        return "a neighbor disturbs it"
    if peak.disturbance_hz < peak.hz / 1000:
        return "it is too near the limit, or too rare"
    return "its envelope varies, as with multipath, fading, interference or a narrow filter"


def _doubt_of_origin(measurement: Measurement) -> str | None:
    """Return why the demodulated carrier may not be the licensee's, if there is a reason."""
    if "intermodulation" in measurement.flags:
        return "the receiver's own products are in the channel"
    if measurement.is_overloaded:
        return "the receiver is overloaded"
    assert measurement.estimate
    emission = measurement.reading.detection.emission if measurement.reading else None
    if not (emission and emission.attribution.is_own and measurement.estimate.low_hz):
        return "the emission may not be the licensee's"
    return None


def _cn_db(peak: Peak, measurement: Measurement) -> float:
    noise = measurement.noise_per_hz * measurement.channel.necessary_bandwidth_hz
    return 10 * math.log10(peak.carrier_power / max(noise, 1e-15 * peak.carrier_power))


def _figures(
    reading: DeviationReading,
    limit: DeviationLimit | None,
    mpx: MpxPower | None,
    measurement: Measurement,
) -> DeviationFigures:
    peak, samples = reading.peak, reading.samples
    over_pct = modulated_s = None
    if limit:
        over_pct = float(f"{100 * samples.count_beyond(limit.hz) / samples.total:.3g}")
        modulated = reading.peaks.count_beyond(_MODULATED_SHARE * limit.hz)
        modulated_s = round(modulated * reading.seconds_per_window, 2)
    bin_hz = 1e3 if mpx else _round_bin_hz(measurement.channel.necessary_bandwidth_hz)
    return DeviationFigures(
        peak_hz=round(peak.hz, 1),
        low_hz=round(peak.low_hz, 1),
        high_hz=round(peak.high_hz, 1),
        limit_hz=limit.hz if limit else None,
        tolerated_hz=limit.tolerated_hz if limit else None,
        over_limit_pct=over_pct,
        mpx_power_dbr=round(mpx.dbr, 2) if mpx else None,
        mpx_s=round(mpx.seen_s, 2) if mpx else None,
        cn_db=round(_cn_db(peak, measurement), 1),
        disturbance_hz=round(peak.disturbance_hz, 1),
        measured_s=round(reading.peaks.total * WINDOW_S, 2),
        modulated_s=modulated_s,
        bin_hz=bin_hz,
        peak_counts=_rebinned(reading.peaks, bin_hz),
    )


def _round_bin_hz(necessary_bandwidth_hz: float) -> float:
    return float(10 ** max(2, round(math.log10(necessary_bandwidth_hz / 100))))


def _rebinned(peaks: Histogram, bin_hz: float) -> list[int]:
    """Return the counts in bins of `bin_hz` from 0, up to the last that is not empty."""
    edges_hz = np.arange(0, peaks.edges_hz[-1] + bin_hz, bin_hz)
    below = np.interp(edges_hz, peaks.edges_hz, np.concatenate([[0], np.cumsum(peaks.counts)]))
    counts = np.diff(np.rint(below)).astype(int)
    return [int(count) for count in counts[: np.flatnonzero(counts)[-1] + 1]]


CHECK = CheckDefinition(
    title="deviation",
    is_enforced=lambda license, terms: bool(
        terms.deviation_limit or terms.max_mpx_power_dbr is not None
    ),
    run=_run,
)
