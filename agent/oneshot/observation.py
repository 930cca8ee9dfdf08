"""Observes each license once, without a broker or stored state."""

from contextlib import closing
from dataclasses import replace

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.messages.numbering import new_epoch, number
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.iq.monitor import IqMonitor
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.file import FileSource

from .held_recording import with_long_holds


def observe_once(
    settings: MonitorSettings, plan: Plan | None = None, progress: Progress | None = None
) -> list[Assessment]:
    """Return a numbered assessment for each license. A `plan` overrides the usual planning."""
    if settings.bands and not settings.licenses:
        raise InputError("this config has only bands: look at them with `bandwarden scan --config`")
    settings = replace(settings, bands=[])
    monitor = IqMonitor(settings, plan, live=False) if plan else open_monitor(settings, live=False)
    with closing(monitor):
        assessments = monitor.observe_once(progress)
    if isinstance(settings.source, FileSource):
        plan = plan or make_plan(settings, whole_recording=True)
        assessments = with_long_holds(assessments, settings, plan, progress)
    results = number((assessment.result for assessment in assessments), new_epoch())
    return [replace(each, result=result) for each, result in zip(assessments, results, strict=True)]
