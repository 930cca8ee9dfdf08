"""Checks a spectrum analyzer by sweeping the first license, or else the first band."""

from contextlib import closing

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.analyzer.bands import SweptRange
from bandwarden.agent.monitoring.analyzer.plan import tuning_for, visit_shares
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.faults.repeats import repeated_trace_fault
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource
from bandwarden.drivers.analyzers.supervised import SupervisedAnalyzer, SweepRun
from bandwarden.drivers.analyzers.sweeping import Run

from .diagnosis import Diagnosis

_SWEEP_S, _SWEEPS = 1.0, 3


def check_analyzer(settings: MonitorSettings, source: AnalyzerSource) -> Diagnosis:
    try:
        first, share = next(iter(visit_shares(settings, source).items()))
        is_band = isinstance(first, SweptRange)
        tuning = first.tuning if isinstance(first, SweptRange) else tuning_for(first, is_wide=False)
        name, (setup, levels, _, duration_s, _) = _sweep(source, Run(tuning, _SWEEP_S, _SWEEPS))
    except (InputError, OSError) as error:
        return Diagnosis("receiver", "failed", str(error))
    frequency = format_frequency(tuning.center_hz)
    if not setup.covers(tuning.center_hz):
        return Diagnosis("receiver", "warning", f"{name} does not reach {frequency}: use another")
    if fault := repeated_trace_fault(levels):
        return Diagnosis("receiver", "failed", f"{name}: {fault}")
    summary = (
        f"{name}: {setup.points} points around {frequency}, RBW {format_hertz(setup.resolution_hz)}"
        f", {len(levels) / duration_s:.2g} sweeps a second, peak {levels.max():.0f} dBm"
    )
    sweeps = len(levels) / duration_s * settings.measure.interval_s * share
    kind = "band" if is_band else "license"
    problems = {
        f"that is too coarse for this {kind}: use an analyzer with a finer RBW": (
            setup.resolution_hz > tuning.widest_rbw_hz
        ),
        "it is overloaded: raise reference_level_dbm": (
            setup.highest_level is not None and levels.max() > setup.highest_level
        ),
        f"a visit gets only {sweeps:.0f} sweeps: raise interval_s": sweeps < settings.measure.sweeps
        and not is_band,
    }
    warnings = [text for text, applies in problems.items() if applies]
    return Diagnosis("receiver", "warning" if warnings else "ok", "; ".join([summary, *warnings]))


def _sweep(source: AnalyzerSource, run: Run) -> tuple[str | None, SweepRun]:
    with closing(SupervisedAnalyzer(source, retry=False)) as analyzer:
        steps = analyzer.take(run)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return analyzer.name, end.value
