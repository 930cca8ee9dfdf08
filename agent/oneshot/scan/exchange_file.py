"""Saves a scanned band's levels in the exchange format of ITU-R SM.1809, for `--cef`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.occupancy.band import Band
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.drivers.traces.exchange_writer import ExchangeWriter, check_site_fields
from bandwarden.drivers.traces.timeline import TimedSweep

# Each unit's counterpart in the format, and the decibels to add.
_UNITS = {
    "dBm": ("dBm", 0),
    "dBW": ("dBm", 30),
    "dBuV": ("dBuV", 0),
    "dBmV": ("dBuV", 60),
    "dBuV/m": ("dBuV/m", 0),
    "dBuVPerMeter": ("dBuV/m", 0),
}


def uncalibrated_error(unit: str, cure: str) -> InputError:
    return InputError(f"--cef needs levels in dBm, dBuV or dBuV/m, and these are in {unit}: {cure}")


class ExchangeFile:
    """Takes either a log's own sweeps, or the intervals of a receiver."""

    def __init__(self, file: IO[str], site_fields: Mapping[str, str]) -> None:
        self._file, self._site_fields = file, site_fields
        self._writer: ExchangeWriter | None = None
        self._band: Band | None = None
        self._tour: BandScan | None = None

    def copying(
        self, setup: Setup, sweeps: Iterable[TimedSweep], calibration_db: float | None
    ) -> Iterator[TimedSweep]:
        """Yield the sweeps, and write each."""
        if calibration_db is None and setup.unit not in _UNITS:
            raise uncalibrated_error(setup.unit, "give the offset to dBm with --calibration-db")
        unit, offset_db = _UNITS[setup.unit] if calibration_db is None else ("dBm", calibration_db)
        self._writer = ExchangeWriter(self._file, replace(setup, unit=unit), self._site_fields)
        for sweep in sweeps:
            power = 10 ** ((sweep.levels.clip(-500, 500) + offset_db) / 10)
            self._writer.add(sweep.started_unix_s, sweep.duration_s, power)
            yield sweep

    def add(self, interval: BandInterval) -> None:
        """Write the average levels each time that the whole band has been listened to."""
        scan = interval.calibrated
        if scan.unit not in _UNITS:
            raise uncalibrated_error(
                scan.unit, "give --calibration-db for a file, or a [source.calibration] in a config"
            )
        if self._band not in (None, scan.band):
            raise InputError("--cef saves one band: give a config that has only one")
        self._band = scan.band
        tour = self._tour = self._tour.merged(scan) if self._tour else scan
        if not tour.waterfall.listened_s.all():
            return
        (unit, offset_db), self._tour = _UNITS[tour.unit], None
        if not self._writer:
            first_hz, *_, last_hz = frequencies_hz = tour.waterfall.frequencies_hz
            setup = Setup(first_hz, last_hz, len(frequencies_hz), unit, tour.rbw_hz, detector="rms")
            self._writer = ExchangeWriter(self._file, setup, self._site_fields)
        power = 10 ** ((tour.waterfall.average + offset_db) / 10)
        self._writer.add(tour.started_s, tour.ended_s - tour.started_s, power)

    def finish(self) -> None:
        if not self._writer:
            raise InputError(
                "--cef needs a level for each frequency, and part of the band was not listened "
                "to: give a longer --duration, or narrow the band to what the receiver covers"
            )
        self._writer.flush()


@contextmanager
def exchange_file(path: Path, site_fields: Mapping[str, str]) -> Iterator[ExchangeFile]:
    """The file appears, or replaces an older one, only once it is whole."""
    check_site_fields(site_fields)
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: make the folder {path.parent} first")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: name a regular file")
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w") as file:
            yield (exchange := ExchangeFile(file, site_fields))
            exchange.finish()
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
