"""Tunes a radio, and finds out whether the tuning took effect."""

import os
import re

from bandwarden.core.base.units import format_frequency

from .device import Device, TuningRefusedError

_STDERR = 2
# librtlsdr 0.6 and some SoapySDR modules print that a tuning failed, and then report success.
_COMPLAINT = re.compile(r".*(PLL not locked|[Nn]o valid PLL|\[ERROR\]|\bError:).*")
_COLOR_CODES = re.compile(r"\x1b\[\d*m")


def tune(device: Device, center_hz: float) -> None:
    """Tune the device, or raise `TuningRefusedError`. The stream's frequency is then unknown."""
    name, center = device.traits.name, format_frequency(center_hz)
    ranges = device.traits.tuning_ranges_hz
    if ranges and not any(low <= center_hz <= high for low, high in ranges):
        reach = " and ".join(" to ".join(map(format_frequency, ends)) for ends in ranges)
        raise TuningRefusedError(
            f"{name} cannot tune to {center}: it reaches {reach}", is_permanent=True
        )
    complaint = _tune_and_find_complaint(device, center_hz)
    if "PLL" in complaint:  # this may concern a frequency that the library only passed through
        complaint = _tune_and_find_complaint(device, center_hz)
    if complaint:
        raise TuningRefusedError(
            f"{name} failed to tune to {center} ({complaint}): check its power and cooling, "
            "or use another receiver for that frequency"
        )


def _tune_and_find_complaint(device: Device, center_hz: float) -> str:
    """Tune, and return any line in which the library or the driver says that this failed."""
    failure = ""
    with os.fdopen(os.memfd_create("stderr"), "rb") as printed:
        original = os.dup(_STDERR)
        os.dup2(printed.fileno(), _STDERR)
        try:
            device.tune(center_hz)
        except OSError as error:
            failure = str(error)
        finally:
            os.dup2(original, _STDERR)
            os.close(original)
        printed.seek(0)
        found = _COMPLAINT.search(printed.read().decode(errors="replace"))
    return _COLOR_CODES.sub("", found[0]).strip() if found else failure
