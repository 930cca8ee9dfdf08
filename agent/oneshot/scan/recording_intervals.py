"""Divides an IQ recording into the intervals that a band's watch takes."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError

_log = logging.getLogger(__name__)


def recording_intervals(
    name: str, settings: MonitorSettings, period_s: float | None, progress: Progress | None
) -> Iterator[BandInterval]:
    """Yield intervals that each lie within one period, as fast as the file can be read."""
    plan = make_plan(settings)
    source, duration_s = plan.capabilities, plan.capabilities.duration_s or 0
    rate_hz, sample_bytes = source.sample_rate_hz, source.sample_format.sample_bytes
    # A recording that states no time is taken to begin with a period.
    started_unix_s = source.started_unix_s or time.time() // (period_s or 1) * (period_s or 1)
    ends_s = _interval_ends_s(started_unix_s, duration_s, settings.measure.interval_s, period_s)
    ends = (round(end_s * rate_hz) for end_s in ends_s)
    observer = Observer(plan, settings.sensor_id, math.ceil(duration_s) + 1, started_unix_s)
    first, samples, end, fault, was_heard = 0, 0, 0, None, False
    with closing(settings.source.open(settings.folder, live=False)) as receiver:
        for block in receiver.blocks():
            while block.raw:
                while end <= samples:
                    end = next(ends)
                part = block.raw[: (end - samples) * sample_bytes]
                list(observer.feed(block._replace(raw=part)))
                samples += len(part) // sample_bytes
                block = block._replace(raw=block.raw[len(part) :], continues=True, lost_samples=0)
                if samples == end:
                    observer.conclude()
                    for each in observer.band_intervals:
                        yield replace(each, scan=each.scan.shifted(first / rate_hz))
                        was_heard = True
                    first, fault = samples, observer.fault or fault
            if progress:
                progress(samples / rate_hz / duration_s)
    if not was_heard:
        raise InputError(f"{name} cannot be scanned: {fault or 'it is too short, so record more'}")
    if fault:
        _log.warning("%s: part of it is left out: %s", name, fault)


def _interval_ends_s(
    started_unix_s: float, duration_s: float, interval_s: float, period_s: float | None
) -> Iterator[float]:
    """Divide the recording's part of each period evenly, so that no short interval is left over."""
    from_s, to_s = 0.0, period_s - started_unix_s % period_s if period_s else duration_s
    while from_s < duration_s:
        length_s = min(to_s, duration_s) - from_s
        count = max(1, round(length_s / interval_s))
        yield from (from_s + length_s * (number + 1) / count for number in range(count))
        from_s, to_s = to_s, to_s + (period_s or math.inf)
