"""Parses and formats frequencies, levels and frequency tolerances."""

import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple, cast

from .errors import InputError

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)"
_FREQUENCY = re.compile(_NUMBER + r"\s*([kmg]?)(?:hz)?", re.IGNORECASE | re.ASCII)
_PPM = re.compile(_NUMBER + r"\s*ppm", re.IGNORECASE | re.ASCII)
_LEVEL = re.compile(_NUMBER + r"\s*(dbfs|dbm|dbw|dbc)", re.IGNORECASE | re.ASCII)
_LEVEL_UNITS = {unit.lower(): unit for unit in ("dBFS", "dBm", "dBW", "dBc")}
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_HIGHEST_HZ = 3e12  # The Radio Regulations define radio waves up to this frequency.
_LEAST_DEVIATION_HZ = 100.0  # A smaller number is most likely in kHz.


class Hertz(float):
    """A frequency in Hz, which a config may write with a suffix, as in "155.1M"."""


def default_hertz(hertz: float) -> Hertz:
    """Returns a default for a `Hertz` field of a config table.

    The value stays a plain float, because msgspec cannot put a subclass in a JSON Schema.
    """
    return cast(Hertz, float(hertz))


def parse_hertz(value: object) -> Hertz:
    """Parses 155100000, "155.1M", "155.1 MHz" or "155.1e6". Case is ignored, so m means mega."""
    hertz = math.nan
    if isinstance(value, int | float) and not isinstance(value, bool):
        hertz = value
    elif isinstance(value, str) and (match := _FREQUENCY.fullmatch(" ".join(value.split()))):
        hertz = float(Decimal(match[1]).scaleb(_EXPONENTS[match[2].lower()]))
    if not abs(hertz) <= _HIGHEST_HZ:
        raise InputError(
            f"{value!r} is not a frequency: write it like 155100000, 155.1M or 155.1 MHz"
        )
    return Hertz(hertz)


def parse_deviation(value: float | str) -> float | None:
    """Parses a `max_deviation`. Returns None for "off"."""
    if value == "off":
        return None
    with suppress(InputError):
        if (hertz := parse_hertz(value)) >= _LEAST_DEVIATION_HZ:
            return float(hertz)
    raise InputError(
        f"max_deviation cannot be {value!r}: write it like 2500, 2.5k or 75 kHz, or write off"
    )


def format_hertz(hertz: float, digits: int = 3) -> str:
    """Formats a frequency with an SI prefix, rounded to `digits` significant digits."""
    rounded = float(f"{hertz:.{digits}g}")
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(rounded) >= scale:
            return f"{rounded / scale:.{digits}g} {prefix}Hz"
    return f"{rounded:g} Hz"


def format_frequency(hertz: float) -> str:
    """Formats a frequency to the nearest hertz, so that adjacent channels can be told apart."""
    return format_hertz(round(hertz), 11)


class Level(NamedTuple):
    """A level in decibels, with its unit: dBFS, dBm, dBW or dBc."""

    db: float
    unit: str


def parse_level(text: str) -> Level:
    match = _LEVEL.fullmatch(" ".join(text.replace("−", "-").split()))
    if not match:
        raise InputError(f"{text!r} is not a level: write it like -30 dBm, in dBW, dBFS or dBc")
    return Level(float(match[1]), _LEVEL_UNITS[match[2].lower()])


class FrequencyTolerance:
    """A permitted frequency error, in Hz or in parts per million of the frequency."""

    def __init__(self, value: object) -> None:
        match = _PPM.fullmatch(value.strip()) if isinstance(value, str) else None
        self.in_ppm = match is not None
        try:
            self._amount = float(match[1]) if match else parse_hertz(value)
        except InputError:
            self._amount = math.nan
        if not 0 < self._amount < math.inf:
            raise InputError(f"{value!r} is not a tolerance: write it like 500 Hz or 2.5 ppm")

    def __str__(self) -> str:
        return f"{self._amount!r} {'ppm' if self.in_ppm else 'Hz'}".replace(".0 ", " ")

    def hz_at(self, frequency_hz: float) -> float:
        return self._amount * abs(frequency_hz) * 1e-6 if self.in_ppm else self._amount
