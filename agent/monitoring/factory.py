"""Chooses the monitor that suits the configured source."""

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

from .analyzer.monitor import AnalyzerMonitor
from .analyzer.plan import visit_shares
from .iq.monitor import IqMonitor
from .monitor import Monitor


def open_monitor(
    settings: MonitorSettings, live: bool, stored: ClockError | None = None
) -> Monitor:
    """Open the source. Use `run` on a `live` monitor, and `observe_once` on any other.

    `stored` is the clock error that an earlier run learned.
    """
    if isinstance(settings.source, AnalyzerSource):
        return AnalyzerMonitor(settings, settings.source, live)
    return IqMonitor(settings, make_plan(settings, whole_recording=not live), live, stored)


def check_plan(settings: MonitorSettings) -> None:
    """Raises the `InputError` that planning would, without opening the source."""
    if isinstance(settings.source, AnalyzerSource):
        visit_shares(settings, settings.source)
    else:
        make_plan(settings)
