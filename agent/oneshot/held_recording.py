"""Reads a long recording again in intervals, to give it the daemon's long max hold."""

from contextlib import closing
from dataclasses import replace

from msgspec.structs import replace as amended

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.long_holds import LongHolds
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import Plan
from bandwarden.core.meters.long_hold import SLOTS

_SHORTEST_RECORDING_S = 20.0  # a shorter one is no more than a few syllables in each slot


def _needs_long_hold(settings: MonitorSettings, plan: Plan) -> bool:
    return (
        settings.measure.hold_s > 0
        and plan.capabilities.is_recording
        and plan.observation.duration_s >= _SHORTEST_RECORDING_S
        and any(each.in_range and each.channel.trace == "max_hold" for each in plan.emissions)
    )


def with_long_holds(
    assessments: list[Assessment], settings: MonitorSettings, plan: Plan, progress: Progress | None
) -> list[Assessment]:
    """Add the hold as it stands at the end of the recording that `plan` covers."""
    if not _needs_long_hold(settings, plan):
        return assessments
    duration_s, measure = plan.observation.duration_s, settings.measure
    # The margin keeps rounding from expiring the first slot of a hold that spans the recording.
    hold_s = min(max(measure.hold_s, _SHORTEST_RECORDING_S), duration_s + 1e-3)
    intervals = round(duration_s / min(measure.interval_s, hold_s / SLOTS))
    rate_hz = plan.observation.sample_rate_hz
    interval_s = round(duration_s * rate_hz) // intervals / rate_hz
    holds = LongHolds(replace(settings, measure=amended(measure, hold_s=hold_s)), lambda: 0.0)
    observation = replace(plan.observation, duration_s=interval_s)
    observer = Observer(replace(plan, observation=observation), settings.sensor_id, interval_s)
    latest, done = assessments, 0
    with closing(settings.source.open(settings.folder, live=False)) as receiver:
        for block in receiver.blocks():
            for interval in observer.feed(block):
                latest, done = holds.add(interval), done + 1
                if progress:
                    progress(done / intervals)
    figures = {each.result.license: each.result.long_hold for each in latest}
    return [
        replace(
            each,
            result=amended(each.result, long_hold=figures[each.result.license]),
            hold_trace=hold.trace(_center_hz(each)),
        )
        if (hold := holds.hold_of(each.result.license))
        else each
        for each in assessments
    ]


def _center_hz(assessment: Assessment) -> float:
    """Return the offset of the frequency on which the peaks were aligned."""
    measurement = assessment.measurement
    is_aligned = measurement and measurement.channel.settings.symmetric
    return (assessment.result.center_offset_hz or 0) if is_aligned else 0
