"""Validates the frequencies and levels of an export, and converts them to Hz and dB."""

import re

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency

from .cells import HERTZ, is_frequency_unit, is_level_unit
from .settings import CENTER, HIGHEST_MHZ, SPAN, START, STOP, Settings
from .trace_file import Values

FEWEST_POINTS = 3
_HIGHEST_HZ = 3e12
_SCPI_NAN = 9e37
UNUSED_DB = -300  # analyzers fill a blank trace with one value, or with values far below this
_HIGHEST_DB = 250  # more is a placeholder, or is not in dB
_PREFIX_DB = {"": 0, "m": -30, "u": -60, "n": -90, "p": -120}


def zero_span_error(reason: str) -> InputError:
    return InputError(
        f"it is a zero-span export ({reason}), which shows level against time and has no "
        "bandwidth in it: export a sweep over frequency"
    )


def is_row_index(values: Values) -> bool:
    """Return whether the values number the rows from 0 or 1, in either direction."""
    counted = np.arange(len(values)) + min(values[0], values[-1])
    is_count = np.array_equal(values, counted) or np.array_equal(values[::-1], counted)
    return is_count and counted[0] in (0, 1)


def check_span(settings: Settings, x_unit: str | None) -> None:
    """Raise `InputError` if the x unit or the header shows a zero-span export."""
    if x_unit and not is_frequency_unit(x_unit) and not is_level_unit(x_unit):
        raise zero_span_error(f"its x axis is in {x_unit}")
    start_hz = settings.hertz(START)
    if settings.hertz(SPAN) == 0 or (start_hz and start_hz == settings.hertz(STOP)):
        raise zero_span_error("its span is 0 Hz")
    if settings.has_value(r"(.*[:=! ])?zero.?span"):
        raise zero_span_error("its header says so")


def frequency_scale(x: Values, unit: str | None, settings: Settings) -> tuple[float, str | None]:
    """Return the hertz per unit of the ascending `x`, and any assumption that this needed."""
    if unit and is_frequency_unit(unit):
        return HERTZ[unit.lower()], None
    stop_hz, span_hz = settings.hertz(STOP), settings.hertz(SPAN)
    for stated_hz, written in ((stop_hz, x[-1]), (span_hz, x[-1] - x[0])):
        for scale in HERTZ.values():
            is_stated_in_hz = stated_hz and (scale > 1 or x[-1] >= HIGHEST_MHZ)
            if stated_hz and is_stated_in_hz and 0.5 < written * scale / stated_hz < 2:
                return scale, None
    if x[0] <= 0 and x[-1] <= 10:
        raise InputError(
            f"its x axis runs from {x[0]:g} to {x[-1]:g}, like the seconds of a zero-span export: "
            "export a sweep over frequency, or give --frequency-unit if it is one"
        )
    if is_row_index(x):
        raise InputError(
            "its points are numbered, and have no frequencies: add lines like `Start,155.08,MHz` "
            "and `Stop,155.12,MHz` above them, or give --frequency-unit if these are frequencies"
        )
    if is_offset_axis(x):
        raise InputError("its frequency offsets have no unit: give --frequency-unit")
    unit = "MHz" if x[-1] < HIGHEST_MHZ else "Hz"
    return HERTZ[unit.lower()], f"frequencies are in {unit}; --frequency-unit names another"


def is_offset_axis(x: Values) -> bool:
    """Return whether the ascending `x` lies about 0, unlike a full span that starts just below."""
    return bool(x[0] < 0 and -x[0] > 0.1 * x[-1])


def offset_origin_hz(x: Values, settings: Settings, given_hz: float | None) -> float:
    """Return the frequency from which `x` counts."""
    if is_offset_axis(x):
        origin_hz = settings.hertz(CENTER) if given_hz is None else given_hz
        return origin_hz if origin_hz and HIGHEST_MHZ <= origin_hz < _HIGHEST_HZ else given_hz or 0
    if given_hz is not None:
        raise InputError("it is text, not IQ, and states its frequencies: leave out --center")
    return 0.0


def check_even_spacing(frequencies_hz: Values) -> None:
    """Raise `InputError` unless the ascending frequencies are evenly spaced, up to rounding."""
    first_hz, last_hz, points = frequencies_hz[0], frequencies_hz[-1], len(frequencies_hz)
    if max(-first_hz, last_hz) > _HIGHEST_HZ:
        raise InputError(f"{last_hz:g} Hz is not a radio frequency: give --frequency-unit")
    step_hz = (last_hz - first_hz) / (points - 1)
    steps_hz = np.diff(frequencies_hz)
    rounding_hz = _rounding_hz(frequencies_hz)
    # Rounding of about one step is not allowed for, because it could hide a missing row.
    is_rounded = rounding_hz <= step_hz / 2 or step_hz < rounding_hz <= 2 * step_hz
    allowed_hz = max(0.1 * step_hz, 1.01 * rounding_hz if is_rounded else 0)
    if np.abs(frequencies_hz - np.linspace(first_hz, last_hz, points)).max() > allowed_hz:
        worst = np.abs(steps_hz - np.median(steps_hz)).argmax()
        low, high = map(format_frequency, frequencies_hz[worst : worst + 2])
        raise InputError(
            f"its frequencies are not evenly spaced ({high} follows {low}): "
            "export one linear sweep, with every row and all digits"
        )


def _rounding_hz(frequencies_hz: Values) -> float:
    whole_hz = np.rint(frequencies_hz).astype(np.int64)
    if np.abs(whole_hz - frequencies_hz).max() > 1e-3:
        return 0.0
    return next((10.0**power for power in range(9, 0, -1) if not (whole_hz % 10**power).any()), 1)


def in_db(levels: Values, unit: str | None) -> tuple[Values, str | None]:
    """Return the levels in dB and the unit's standard spelling.

    Zero power becomes the lowest of the other levels, and an impossible level becomes NaN.
    """
    unit = unit and re.sub("(?i)^db", "dB", re.sub("Â?[µμ\ufffd]", "u", unit))
    levels = np.where(levels < _SCPI_NAN, levels, np.nan)
    if unit and (linear := re.fullmatch(r"([munp]?)(?i:([VW])(?:olts?|atts?)?)", unit)):
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = 10 * np.log10(levels) + _PREFIX_DB[linear[1]]
        is_power = linear[2].upper() == "W"
        levels, unit = (levels + 30, "dBm") if is_power else (2 * levels + 120, "dBuV")
    levels = np.where(levels <= _HIGHEST_DB, levels, np.nan)
    is_silent = levels < UNUSED_DB
    if is_silent.any():
        levels[is_silent] = np.nan if is_silent.all() else np.fmin.reduce(levels[~is_silent])
    spellings = {known.lower(): known for known in ("dBm", "dBuV", "dBmV", "dBuV/m", "dBuA")}
    return levels, unit and spellings.get(unit.lower(), unit)
