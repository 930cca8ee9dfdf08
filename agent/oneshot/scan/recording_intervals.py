"""Divides an IQ recording into the intervals that a band's watch takes."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.playback import Recording, count_samples

_SHORTEST_GAP_S = 0.1  # A computer's clock dates a capture no better.
_log = logging.getLogger(__name__)


def recording_intervals(
    recording: Recording,
    settings: MonitorSettings,
    period_s: float | None,
    progress: Progress | None,
) -> Iterator[BandInterval]:
    """Yield intervals that each lie within one period and span no gap, as fast as they are read."""
    plan, name = make_plan(settings), recording.data.name
    source, duration_s = plan.capabilities, plan.capabilities.duration_s or 0
    rate_hz, sample_bytes = source.sample_rate_hz, source.sample_format.sample_bytes
    # A recording that states no time is taken to begin with a period.
    started_unix_s = source.started_unix_s or time.time() // (period_s or 1) * (period_s or 1)
    intervals = _intervals(recording, started_unix_s, settings.measure.interval_s, period_s)
    observer = Observer(plan, settings.sensor_id, math.ceil(duration_s) + 1, started_unix_s)
    samples, end, fault, was_heard = 0, 0, None, False
    with closing(settings.source.open(settings.folder, live=False)) as receiver:
        for block in receiver.blocks():
            while block.raw:
                while end <= samples:
                    from_s, end = next(intervals)
                part = block.raw[: (end - samples) * sample_bytes]
                list(observer.feed(block._replace(raw=part)))
                samples += len(part) // sample_bytes
                block = block._replace(raw=block.raw[len(part) :], continues=True, lost_samples=0)
                if samples == end:
                    observer.conclude()
                    for each in observer.band_intervals:
                        yield replace(each, scan=each.scan.shifted(from_s))
                        was_heard = True
                    fault = observer.fault or fault
            if progress:
                progress(samples / rate_hz / duration_s)
    if not was_heard:
        raise InputError(f"{name} cannot be scanned: {fault or 'it is too short, so record more'}")
    if fault:
        _log.warning("%s: part of it is left out: %s", name, fault)


def _stretches(recording: Recording, started_unix_s: float) -> Iterator[tuple[float, float]]:
    """Yield the start and the length of each time without a gap. Undated captures follow on."""
    length_s = 0.0
    for extent in recording.extents:
        if (extent.started_unix_s or 0) > started_unix_s + length_s + _SHORTEST_GAP_S:
            yield started_unix_s, length_s
            started_unix_s, length_s = extent.started_unix_s or 0, 0.0
        length_s += count_samples((extent,), recording.encoding) / recording.sample_rate_hz
    yield started_unix_s, length_s


def _intervals(
    recording: Recording, started_unix_s: float, interval_s: float, period_s: float | None
) -> Iterator[tuple[float, int]]:
    """Yield each interval's time from the start of the recording, and its end in samples."""
    before_s = 0.0
    for from_unix_s, length_s in _stretches(recording, started_unix_s):
        ends_s = _interval_ends_s(from_unix_s, length_s, interval_s, period_s)
        for from_s, to_s in pairwise([0, *ends_s]):
            end = round((before_s + to_s) * recording.sample_rate_hz)
            yield from_unix_s - started_unix_s + from_s, end
        before_s += length_s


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
