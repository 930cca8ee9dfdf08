"""Leaves out the settings that an export states but that no analyzer could have had."""

from dataclasses import replace
from datetime import UTC

from bandwarden.drivers.recordings.plausibility import is_plausible_time, warn_of_implausible

from .trace_file import TraceFile

_FILTERS_HZ = (0.1, 1e9)
_MOST_SPANS_PER_RBW = 100
_HIGHEST_DBM = 100  # 10 MW
_MOST_SWEEPS = 10**6  # Anritsu packs two counts into one number


def plausible_trace(trace: TraceFile, name: str) -> TraceFile:
    narrowest_hz, widest_hz = _FILTERS_HZ
    widest_rbw_hz = min(widest_hz, _MOST_SPANS_PER_RBW * (trace.last_hz - trace.first_hz))
    if trace.rbw_hz and not narrowest_hz <= trace.rbw_hz <= widest_rbw_hz:
        warn_of_implausible(name, f"RBW of {trace.rbw_hz:g} Hz")
        trace = replace(trace, rbw_hz=None)
    if trace.vbw_hz and not narrowest_hz <= trace.vbw_hz <= widest_hz:
        warn_of_implausible(name, f"VBW of {trace.vbw_hz:g} Hz")
        trace = replace(trace, vbw_hz=None)
    if trace.sweep_count and trace.sweep_count > _MOST_SWEEPS:
        warn_of_implausible(name, f"sweep count of {trace.sweep_count}")
        trace = replace(trace, sweep_count=None)
    if trace.unit == "dBm" and trace.highest.max() > _HIGHEST_DBM:
        warn_of_implausible(name, f"unit of dBm, with levels up to {trace.highest.max():g},")
        trace = replace(trace, unit=None)
    if trace.date and not is_plausible_time(trace.date.replace(tzinfo=UTC).timestamp()):
        warn_of_implausible(name, f"date of {trace.date.date()}")
        trace = replace(trace, date=None)
    return trace
