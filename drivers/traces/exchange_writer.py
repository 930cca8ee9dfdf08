"""Writes sweeps in the exchange format of ITU-R SM.1809."""

import logging
import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import IO

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup

from .trace_file import Values

UNITS = ("dBuV", "dBuV/m", "dBm")
_DAY_S = 86400
_LEAST_POWER = 1e-30
_DETECTORS = {None: "Unknown", "rms": "RMS"}
# The format requires these fields, and no recording states them.
_SITE_FIELDS = {
    "LocationName": "Unknown",
    "Latitude": "00.00.00N",
    "Longitude": "000.00.00E",
    "AntennaType": "Unknown",
}
_POSITIONS = {
    "Latitude": (r"([0-8]\d|90)\.[0-5]\d\.[0-5]\d[NS]", "52.10.04N"),
    "Longitude": (r"(0\d\d|1[0-7]\d|180)\.[0-5]\d\.[0-5]\d[EW]", "005.10.09W"),
}
_STATED_FIELDS = (*_SITE_FIELDS, "Note", "AntennaAzimuth", "AntennaElevation", "Attenuation")
_log = logging.getLogger(__name__)


def check_site_fields(fields: Mapping[str, str]) -> None:
    """Raise `InputError` unless the user may state these fields, and they are well formed."""
    for name, value in fields.items():
        if name not in _STATED_FIELDS:
            raise InputError(
                f"--cef-field cannot set {name}: name one of {', '.join(_STATED_FIELDS)}"
            )
        pattern, example = _POSITIONS.get(name, (r"[!-~][ -~]*", "plain ASCII text"))
        if not re.fullmatch(pattern, value):
            raise InputError(f"{value!r} is no {name} in SM.1809: write it like {example}")


class ExchangeWriter:
    """Writes one band. The format counts whole seconds, so each second's sweeps are averaged."""

    def __init__(self, file: IO[str], setup: Setup, site_fields: Mapping[str, str]) -> None:
        assert setup.unit in UNITS
        self._file, self._setup, self._site_fields = file, setup, site_fields
        self._second: int | None = None
        self._energy: Values = np.zeros(setup.points)
        self._summed_s = 0.0
        self._has_header = False

    def add(self, started_unix_s: float, duration_s: float, power: Values) -> None:
        """Add a sweep of linear power in the setup's unit."""
        second = math.floor(started_unix_s + 1e-6)
        if self._second is not None and second != self._second:
            # Only the first line has a date, and readers add a day wherever the time steps back.
            if not 0 < second - self._second < _DAY_S:
                raise InputError(
                    f"SM.1809 cannot hold the step from {_moment(self._second):%F %T} to "
                    f"{_moment(second):%F %T}: split the log there, or leave out --cef"
                )
            self.flush()
        self._second = second
        self._energy += duration_s * power
        self._summed_s += duration_s

    def flush(self) -> None:
        """Write the second that is being averaged."""
        if self._second is None or not self._summed_s:
            return
        moment = _moment(self._second)
        if not self._has_header:
            self._write_header(moment)
        levels = 10 * np.log10(np.maximum(self._energy / self._summed_s, _LEAST_POWER))
        self._file.write(f"{moment:%T},{','.join(map('{:.1f}'.format, levels.tolist()))}\n")
        self._energy[:], self._summed_s = 0, 0.0

    def _write_header(self, first: datetime) -> None:
        setup, site = self._setup, _SITE_FIELDS | dict(self._site_fields)
        if not _POSITIONS.keys() <= self._site_fields.keys():
            _log.warning(
                "the exchange file has zeros for its position: state it with "
                "--cef-field Latitude=52.10.04N --cef-field Longitude=005.10.09W"
            )
        fields = {
            "FileType": "Common exchange format V2.0",
            "LocationName": site.pop("LocationName"),
            "Latitude": site.pop("Latitude"),
            "Longitude": site.pop("Longitude"),
            "FreqStart": _kilohertz(setup.first_hz),
            "FreqStop": _kilohertz(setup.last_hz),
            "AntennaType": site.pop("AntennaType"),
            "FilterBandwidth": _kilohertz(setup.rbw_hz or setup.step_hz),
            "LevelUnits": setup.unit,
            "Date": f"{first:%F}",
            "DataPoints": setup.points,
            "ScanTime": f"{self._summed_s:.3g}" if self._summed_s < 100 else round(self._summed_s),
            "Detector": _DETECTORS.get(setup.detector) or str(setup.detector).title(),
            **site,
        }
        self._file.writelines([*(f"{name} {value}\n" for name, value in fields.items()), "\n"])
        self._has_header = True


def _kilohertz(hertz: float) -> str:
    return np.format_float_positional(round(hertz / 1e3, 6), min_digits=3)


def _moment(unix_s: int) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)
