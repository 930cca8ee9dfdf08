"""Measures one emission in an analyzer's trace file."""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.messages.numbering import new_epoch, number
from bandwarden.agent.monitoring.analyzer.swept_license import SweptLicense
from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.channel.channel import Channel
from bandwarden.core.itu.designator import Designator
from bandwarden.core.licensing.license import License
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.traces.trace_file import TraceFile

from .inspection import announce_trace


def measure_trace(
    name: str,
    trace: TraceFile,
    settings: MonitorSettings,
    channel_of: Callable[[License, Designator], Channel],
    uncertainty_ppm: float,
) -> Assessment:
    """Assess the first license of `settings` from the trace. `name` is used in messages."""
    swept = SweptLicense(settings.licenses[0], channel_of, settings, uncertainty_ppm)
    rbw_hz = float(swept.widest.channel.fixed_rbw_hz or 0) or trace.rbw_hz
    setup = replace(trace.setup, rbw_hz=rbw_hz)
    if trace.statistic == "maximum" and swept.widest.channel.trace == "average":
        # Maximums may have been held, and would then overstate a digital emission's width.
        setup = replace(setup, trace_mode=setup.trace_mode or "max_hold")
    announce_trace(name, trace)
    _check_measurable(name, setup, swept)
    # The instrument's clock has no time zone, so its reading is reported unchanged, as if UTC.
    started_unix_s = trace.date.replace(tzinfo=UTC).timestamp() if trace.date else time.time()
    info = ObservationInfo(settings.sensor_id, started_unix_s, 0.0, frozenset())
    assessment = swept.assess(setup, trace.levels, info)
    return replace(assessment, result=number([assessment.result], new_epoch())[0])


def _check_measurable(name: str, setup: Setup, swept: SweptLicense) -> None:
    emission = swept.widest.designator.text
    if not setup.covers(swept.center_hz(swept.widest)):
        raise InputError(
            f"{name} covers {format_frequency(setup.first_hz)} to "
            f"{format_frequency(setup.last_hz)}, which leaves out {emission} on "
            f"{format_frequency(swept.license.frequency)}: check --frequency"
        )
    if reason := setup.too_coarse_reason(swept.widest.channel):
        raise InputError(
            f"{name} is too coarse to measure {emission}: {reason}. Sweep again with a span of "
            "twice the bandwidth and an RBW under 3% of the span"
        )
