"""Widens a measurement's uncertainty to allow for an analyzer's settings."""

import math
from dataclasses import replace

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Trace

from .instrument import Setup

# Errors are shares of the width.
_METHOD_ERROR = 0.1  # SM.443-4, Annex 1 §4
_HELD_ERROR = 0.025  # a sweep visits each frequency only briefly, and through a different RBW
_HELD_DIGITAL = 0.2  # max hold keeps the transients that an average dilutes
_UNAVERAGED_ERROR = 0.2  # it falls with the square root of the number of averages
_SPARSE_STEP = 1.5  # in RBWs; a line midway between two points then reads 7 dB low
_SHALLOW_DB, _FILLING = 10, 0.3  # a height above the floor, and a share of the span
_RAISED = 3.0
_LEAST_SPAN = 1.5  # in necessary bandwidths (SM.443-4, Annex 1 §3)
_SKIRT_DB = (10, 26)
# A Gaussian filter's 99% width is this many times the width of its skirt between those levels.
_CARRIER_WIDTH_PER_SKIRT = 3.9


def add_setting_uncertainty(
    measurement: Measurement, setup: Setup, independent_averages: float
) -> None:
    """Widen the intervals of the bandwidth and the center, and flag the settings responsible."""
    estimate, trace = measurement.estimate, measurement.trace
    assert estimate
    assert trace
    down, up = _relative_errors(measurement, setup)
    low_hz, high_hz = estimate.low_hz, estimate.high_hz or math.inf
    # In a noisy trace, random valleys look like the ends of the emission.
    if independent_averages < FEWEST_AVERAGES:
        down, up = (
            share + _UNAVERAGED_ERROR / math.sqrt(independent_averages) for share in (down, up)
        )
        high_hz = max(high_hz, measurement.obw_hz or math.inf)
    if (measurement.snr_db or 0) < _SHALLOW_DB and estimate.hz > _FILLING * setup.span_hz:
        measurement.flags.add("span_truncated")  # the apparent floor may be its shoulders
        high_hz = math.inf
    if setup.rbw_hz is None:
        measurement.flags.add("unknown_rbw")
        low_hz = math.sqrt(max(0, low_hz**2 - _widest_carrier_hz(measurement, trace) ** 2))
    low_hz = max(0.0, low_hz * (1 - down) - setup.step_hz)
    high_hz = high_hz * (1 + up) + setup.step_hz / 2
    measurement.estimate = replace(
        estimate, low_hz=low_hz, high_hz=high_hz if high_hz < math.inf else None
    )
    if (center := measurement.center) and center.range_hz:
        # A point's frequency is known to half a step, and noise moves the edges of a rough trace.
        slack_hz = setup.step_hz / 2 + (estimate.low_hz - low_hz) / 4
        range_hz = center.range_hz[0] - slack_hz, center.range_hz[1] + slack_hz
        measurement.center = replace(center, range_hz=range_hz)


def withdraw_unproven_silence(
    measurement: Measurement, setup: Setup, independent_averages: float
) -> None:
    """Clear `is_silent` if the trace could hide an emission.

    An emission may fill a narrow trace, and a noisy trace may hide an emission's shape, though not
    its power.
    """
    average, band = (
        measurement.channel_sweeps.tuning_spectrum.average,
        measurement.channel_sweeps.layout.band,
    )
    quietest = smoothed(average, (band.stop - band.start) // 4).min()
    if setup.span_hz < _LEAST_SPAN * measurement.channel.necessary_bandwidth_hz:
        measurement.flags.add("span_truncated")
    elif independent_averages < FEWEST_AVERAGES and average[band].mean() > _RAISED * quietest:
        measurement.flags.add("few_sweeps")
    else:
        return
    measurement.is_silent, measurement.on_air_share = False, None


def _relative_errors(measurement: Measurement, setup: Setup) -> tuple[float, float]:
    """Return the shares by which the emission may be narrower and wider than the trace shows."""
    channel, flags = measurement.channel, measurement.flags
    has_carrier = channel.settings.carrier == "always"
    is_few = measurement.channel_sweeps.tuning_spectrum.sweeps < FEWEST_AVERAGES
    is_unheld = setup.trace_mode == "average" or (is_few and setup.trace_mode == "clear_write")
    down = up = 0.0
    if channel.trace == "average" and setup.trace_mode == "max_hold":
        flags.add("wrong_trace_mode")
        down = 1 if has_carrier else _HELD_DIGITAL  # a keyed carrier's clicks may be any width
    elif channel.trace == "max_hold" and is_unheld:
        flags.add("wrong_trace_mode")
        up = math.inf  # the peaks of speech were missed or averaged away
    elif is_few and channel.trace == "average" and setup.trace_mode is None:
        down = _METHOD_ERROR  # the trace may be a max hold
    elif is_few and channel.trace == "max_hold":
        # Without an average, the held noise cannot be told from the skirts beneath it.
        down = min(1, _METHOD_ERROR * 10 ** ((30 - (measurement.snr_db or 0)) / 20))
        up = down if setup.trace_mode == "max_hold" else max(down, _METHOD_ERROR)
    if channel.trace == "max_hold":
        down, up = max(down, _HELD_ERROR), max(up, _HELD_ERROR)
    is_peak = setup.detects_peaks
    if channel.trace == "average" and is_peak:
        down = max(down, _METHOD_ERROR)  # each point is held while the sweep crosses it
    if setup.has_narrow_vbw:
        flags.add("narrow_vbw")
        up = max(up, _METHOD_ERROR if has_carrier or channel.trace == "max_hold" else 0)
    if setup.rbw_hz and setup.step_hz > _SPARSE_STEP * setup.rbw_hz:
        flags.add("sparse_points")
        # A carrier is overweighted in the points that catch it, or is missed between them.
        error = math.inf if has_carrier else _METHOD_ERROR
        down, up = max(down, _METHOD_ERROR if is_peak else min(error, 1)), max(up, error)
    return down, up


def _widest_carrier_hz(measurement: Measurement, trace: Trace) -> float:
    """Return the largest width that the RBW filter could have given a bare carrier.

    No skirt in the trace can be steeper than the filter's own.
    """
    estimate = measurement.estimate
    assert estimate
    first = max(0, round(trace.position(estimate.lower_edge_hz - estimate.hz / 2)))
    power = smoothed(trace.power, 1)[
        first : round(trace.position(estimate.upper_edge_hz + estimate.hz / 2)) + 1
    ]
    inner, outer = (np.flatnonzero(power >= power.max() * 10 ** (-db / 10)) for db in _SKIRT_DB)
    skirt_bins = min(inner[0] - outer[0], outer[-1] - inner[-1])
    return float(_CARRIER_WIDTH_PER_SKIRT * skirt_bins * trace.bin_hz)
