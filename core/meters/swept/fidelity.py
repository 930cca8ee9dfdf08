"""Decides whether an analyzer's settings give levels that are fit for mask and power checks."""

from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES
from bandwarden.core.channel.channel_sweeps import Fidelity

from .instrument import Setup

_FILTER_UNCERTAINTY_DB = 0.5  # a filter's noise bandwidth is up to 1.13 times its RBW
# Averaging in decibels reads noise this much too low, but reads a line correctly.
_LOG_AVERAGE_DB = 2.5
_WIDEST_STEP = 1.01  # in RBWs
_REMEDY = "sweep with an RMS or sample detector and no MaxHold"


def fidelity_of(setup: Setup, sweeps: int) -> Fidelity:
    is_smoothed = setup.trace_mode == "average" or setup.has_narrow_vbw
    may_read_low = setup.detector == "average" or (is_smoothed and setup.detector != "rms")
    return Fidelity(
        _FILTER_UNCERTAINTY_DB + _LOG_AVERAGE_DB * may_read_low,
        _no_mean(setup, sweeps),
        _no_peaks(setup, sweeps),
        _no_scale(setup),
    )


def _no_mean(setup: Setup, sweeps: int) -> str | None:
    if setup.trace_mode == "max_hold" or setup.detects_peaks:
        return f"the trace holds peaks, not mean power: {_REMEDY}"
    if setup.detector is None and setup.trace_mode != "average":
        return "the trace may hold peaks, as it states no detector: give --detector"
    if setup.trace_mode is None and sweeps < FEWEST_AVERAGES:
        return "the trace may hold peaks, as it states no mode: give --trace-mode"
    return None


def _no_peaks(setup: Setup, sweeps: int) -> str | None:
    is_held = setup.trace_mode == "max_hold" or (
        setup.trace_mode != "average" and setup.detects_peaks and sweeps >= FEWEST_AVERAGES
    )
    if not is_held and setup.trace_mode is None and (setup.detector is None or setup.detects_peaks):
        return "the mask limits peaks, which the trace may lack: give --detector and --trace-mode"
    if not is_held or setup.detector in ("rms", "average", "quasi_peak"):
        return "the mask limits peaks: sweep with a peak detector and MaxHold"
    return (
        "the video filter cuts peaks: sweep with a VBW of 3 RBWs" if setup.has_narrow_vbw else None
    )


def _no_scale(setup: Setup) -> str | None:
    if setup.rbw_hz is None:
        return "the trace states no RBW: give --rbw"
    if setup.step_hz > _WIDEST_STEP * setup.rbw_hz:
        return "the points are over an RBW apart: sweep with more points or a wider RBW"
    if "hz" in setup.unit.lower():
        return f"levels in {setup.unit} are not powers: export them in dBm"
    return None
