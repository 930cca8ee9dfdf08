"""Listens to the bands of a config for a while, without a broker or stored state."""

import logging
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

from msgspec.structs import replace as amended

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import make_plan
from bandwarden.agent.planning.schedule import RETUNE_S, revisit_times_s
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

_SHORTEST_VISIT_S = 0.1
_log = logging.getLogger(__name__)


def live_intervals(
    settings: MonitorSettings, duration_s: float | None = None, progress: Progress | None = None
) -> Generator[tuple[BandTable, BandInterval], None, None]:
    """Yield each interval with its band. Without a duration, each tuning is visited once.

    The licenses within the bands are measured too, because they show the clock's error.
    """
    if not settings.bands:
        raise InputError("there is no band to scan: add a [[bands]] table to the config")
    settings, duration_s = _fitted(_within_bands(settings), duration_s)
    tables, started_s = {band.id: band for band in settings.bands}, time.monotonic()
    heard: set[str] = set()
    with closing(open_monitor(settings, live=True)) as monitor:

        def taken() -> list[tuple[BandTable, BandInterval]]:
            intervals = monitor.take_band_intervals()
            heard.update(each.band_id for each in intervals)
            return [(tables[each.band_id], each) for each in intervals]

        for _ in monitor.run(duration_s):
            yield from taken()
            if (status := monitor.status).state == "waiting" and status.problem and not heard:
                raise InputError(status.problem)
            if progress:
                progress(min(1, (time.monotonic() - started_s) / duration_s))
        monitor.remainder()
        yield from taken()
        cause = monitor.status.problem or "check start and stop against the receiver's range"
    if not heard:
        raise InputError(f"no band was listened to: {cause}")
    for band_id in sorted(tables.keys() - heard):
        _log.warning("%s was not listened to: %s", band_id, cause)


def _within_bands(settings: MonitorSettings) -> MonitorSettings:
    """Leave out the licenses that would take the receiver elsewhere, and all priorities."""
    inside = [
        amended(license, priority=1)
        for license in settings.licenses
        if any(band.start <= license.frequency <= band.stop for band in settings.bands)
    ]
    return replace(settings, licenses=[] if isinstance(settings.source, AnalyzerSource) else inside)


def _fitted(settings: MonitorSettings, duration_s: float | None) -> tuple[MonitorSettings, float]:
    """Return settings under which the duration holds a visit of each tuning, and the duration."""
    interval_s = settings.measure.interval_s
    if isinstance(settings.source, AnalyzerSource):  # its monitor always finishes one round
        return settings, duration_s or interval_s
    plan = make_plan(settings)
    if duration_s is None:
        return settings, plan.capabilities.duration_s or max(revisit_times_s(plan))
    if plan.hops:
        interval_s = min(interval_s, duration_s / len(plan.parts) - RETUNE_S)
        interval_s = max(interval_s, _SHORTEST_VISIT_S)
        duration_s = max(duration_s, len(plan.parts) * (interval_s + RETUNE_S))
    return replace(settings, measure=amended(settings.measure, interval_s=interval_s)), duration_s
