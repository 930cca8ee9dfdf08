"""Gives the intervals of a file: a log of sweeps, or a recording."""

from collections.abc import Generator, Iterable
from dataclasses import replace
from pathlib import Path

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.measure import MeasureTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.oneshot.inspection import announce_trace, trace_options
from bandwarden.agent.planning.bands import band_of
from bandwarden.core.base.calibration import Calibration
from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB
from bandwarden.core.base.errors import InputError
from bandwarden.core.clock.votes import ClockError
from bandwarden.drivers.recordings.containers import stored
from bandwarden.drivers.recordings.file import FileSource
from bandwarden.drivers.recordings.playback import Recording
from bandwarden.drivers.recordings.recording import Stored
from bandwarden.drivers.traces.reader import OpenLog, open_log
from bandwarden.drivers.traces.timeline import timed_sweeps

from .exchange_file import ExchangeFile
from .log_intervals import log_scans
from .recording_intervals import recording_intervals
from .request import ScanRequest, band_table, uncertainty_ppm

Intervals = Generator[tuple[BandTable, BandInterval], None, None]


def file_intervals(
    request: ScanRequest,
    known: MonitorSettings | None,
    exchange: ExchangeFile | None,
    progress: Progress | None,
) -> Intervals:
    """`known` is the config whose licenses the file is matched against."""
    path = Path(request.path).expanduser()
    data = stored(path)
    if options := trace_options(path, data, request):
        with open_log(data, options) as log:
            for each in _log_intervals(data.name, log, request, known, exchange):
                yield each
                if progress:
                    progress(log.read_share())
    else:
        recording, settings = _recording_settings(request, data, known)
        intervals = recording_intervals(recording, settings, request.period, progress)
        yield from saved(((settings.bands[0], each) for each in intervals), exchange)


def saved(
    intervals: Iterable[tuple[BandTable, BandInterval]], exchange: ExchangeFile | None
) -> Intervals:
    """Yield a receiver's intervals, and add each to the exchange file if there is one."""
    for table, interval in intervals:
        if exchange:
            exchange.add(interval)
        yield table, interval


def _recording_settings(
    request: ScanRequest, data: Stored, known: MonitorSettings | None
) -> tuple[Recording, MonitorSettings]:
    offset_db = request.calibration_db
    usual_range_db = known.source.dynamic_range_db if known else DEFAULT_DYNAMIC_RANGE_DB
    source = FileSource(
        calibration=None if offset_db is None else Calibration(offset_db),
        path=request.path,
        format=request.format,
        sample_rate=request.rate,
        center=request.center,
        dynamic_range_db=request.dynamic_range or usual_range_db,
        frequency_uncertainty_ppm=uncertainty_ppm(request, known),
    )
    recording = source.read_recording(Path(), None, data)
    if recording.center_hz is None and known:
        raise InputError(f"{data.name} does not tell its frequency: give --center with --licenses")
    center_hz, half_hz = recording.center_hz or 0, recording.sample_rate_hz / 2
    table = band_table(request, (center_hz - half_hz, center_hz + half_hz), known)
    if not known:
        known = MonitorSettings(Path(), "local", source, MeasureTable(), [], {}, {}, [table])
    inside = [each for each in known.licenses if table.start <= each.frequency <= table.stop]
    return recording, replace(known, folder=Path(), source=source, licenses=inside, bands=[table])


def _log_intervals(
    name: str,
    log: OpenLog,
    request: ScanRequest,
    known: MonitorSettings | None,
    exchange: ExchangeFile | None,
) -> Intervals:
    trace, covered = log.trace, (log.trace.first_hz, log.trace.last_hz)
    announce_trace(name, trace)
    table = band_table(request, covered, known)
    band = band_of(table, covered, (known.measure if known else MeasureTable()).beta_pct)
    sweeps = timed_sweeps(log.sweeps, trace.date, name)
    if exchange:
        sweeps = exchange.copying(trace.setup, sweeps, request.calibration_db)
    clock = ClockError(0.0, uncertainty_ppm(request, known))
    for scan in log_scans(trace, sweeps, band, request.period):
        yield table, BandInterval(table.id, scan, clock, calibration_db=request.calibration_db)
