"""Divides a log of sweeps into the intervals that a band's watch takes."""

from collections.abc import Iterable, Iterator

from bandwarden.core.meters.swept.band import SweptBandMeter
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.drivers.traces.timeline import TimedSweep
from bandwarden.drivers.traces.trace_file import TraceFile

_MOST_SWEEPS = 512
_QUARTER_S = 900.0  # The busy hour is made of these.


def log_scans(
    trace: TraceFile, sweeps: Iterable[TimedSweep], band: Band, period_s: float | None
) -> Iterator[BandScan]:
    """Yield scans that each lie within one period, and within one quarter of an hour."""
    meter = SweptBandMeter(trace.setup, band, trace.tunings)
    count, open_slot = 0, None
    for started_unix_s, duration_s, levels in sweeps:
        middle_s = started_unix_s + duration_s / 2
        slot = middle_s // _QUARTER_S, period_s and middle_s // period_s
        if count and (slot != open_slot or count == _MOST_SWEEPS):
            yield meter.take()
            count = 0
        meter.add(levels, started_unix_s, duration_s)
        count, open_slot = count + 1, slot
    yield meter.take()
