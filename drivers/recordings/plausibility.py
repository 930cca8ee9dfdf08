"""Leaves out the settings that a file states but that no receiver could have had."""

import logging
import time
from dataclasses import replace

from .recording import Header

_RATES_HZ = (100, 1e11)  # a lower rate is in kHz or MHz, or is a program's default of 1
_CENTERS_HZ = (3e3, 3e12)
_YEAR_S = 365.25 * 86400
_EARLIEST_UNIX_S = 20 * _YEAR_S  # a clock that was never set starts in 1970 or 1980
_SURELY_REACHED_UNIX_S = 60 * _YEAR_S  # this computer's own clock may be unset
_log = logging.getLogger(__name__)


def is_plausible_time(unix_s: float) -> bool:
    return _EARLIEST_UNIX_S < unix_s < max(time.time() + _YEAR_S, _SURELY_REACHED_UNIX_S)


def warn_of_implausible(name: str, setting: str) -> None:
    _log.warning("%s: its %s is implausible, and is ignored", name, setting)


def plausible_header(header: Header) -> Header:
    if header.is_own:
        return header
    name, rate_hz, extents = header.data.name, header.sample_rate_hz, header.extents
    if rate_hz is not None and not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        warn_of_implausible(name, f"sample rate of {rate_hz:g} Hz")
        rate_hz = None
    # Several centers are kept in any case, because they tell the captures apart.
    center_hz, *others = {extent.center_hz for extent in extents} or [None]
    if center_hz and not others and not _CENTERS_HZ[0] <= center_hz <= _CENTERS_HZ[1]:
        warn_of_implausible(name, f"center of {center_hz:g} Hz")
        extents = tuple(extent._replace(center_hz=None) for extent in extents)
    if not all(e.started_unix_s is None or is_plausible_time(e.started_unix_s) for e in extents):
        warn_of_implausible(name, "date")
        extents = tuple(extent._replace(started_unix_s=None) for extent in extents)
    return replace(header, sample_rate_hz=rate_hz, extents=extents)
