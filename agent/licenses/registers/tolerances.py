"""Parses the frequency tolerance and the bandwidth tolerance that a row may state."""

import re
from decimal import Decimal
from functools import lru_cache

from .faults import RowError
from .numbers import UNIT_EXPONENTS, StoredNumber, parse_number

_RELATIVE = re.compile(r"(.*?)\s*(ppm|%)?", re.IGNORECASE | re.DOTALL)
_PLUS_OR_MINUS = re.compile(r"^(?:±|\+/?-)\s*")
_PPM_PER_PCT = 10_000
_HIGHEST_TOLERANCE_PCT = 1000
_LOOSEST = {"ppm": 10**5, "Hz": 10**9}


@lru_cache(maxsize=256, typed=True)
def read_frequency_tolerance(cell: str, column_unit: str | None) -> str | None:
    """Return the tolerance as config text, in ppm or Hz.

    Returns None for zero, which registers use for a tolerance that is not stated.
    """
    amount, unit = _amount(cell)
    unit = unit or column_unit
    if amount is None or unit is None:
        raise RowError(f"{cell!r} is not a clear frequency tolerance, like 2.5 ppm or 500 Hz")
    if not amount:
        return None
    if unit in UNIT_EXPONENTS:
        amount, unit = amount.scaleb(UNIT_EXPONENTS[unit]), "Hz"
    elif unit == "%":
        if isinstance(cell, StoredNumber):
            raise RowError(
                "a workbook may hold a percentage as a fraction: give the tolerance in ppm"
            )
        amount, unit = amount * _PPM_PER_PCT, "ppm"
    if amount > _LOOSEST[unit]:
        raise RowError(f"{cell!r} is too large for a frequency tolerance")
    return f"{amount.normalize():f} {unit}"


def read_tolerance_pct(cell: str) -> float | None:
    if not cell:
        return None
    amount, unit = _amount(cell)
    if amount is None or unit not in (None, "%") or amount > _HIGHEST_TOLERANCE_PCT:
        raise RowError(f"tolerance_pct {cell!r} is not a percentage: write it like 10")
    if isinstance(cell, StoredNumber) and 0 < amount < 1:
        raise RowError(
            f"tolerance_pct {cell} may be {amount * 100:.0f}% as a workbook stores it: "
            "make the cell text, or a number without the percent format"
        )
    return float(amount)


def _amount(cell: str) -> tuple[Decimal | None, str | None]:
    """Return the number and its unit, or (None, None) if it is unreadable or ambiguous."""
    match = _RELATIVE.fullmatch(_PLUS_OR_MINUS.sub("", cell))
    if not match or not (parsed := parse_number(match[1])):
        return None, None
    if parsed.as_thousands is not None and not isinstance(cell, StoredNumber):
        return None, None
    return parsed.as_decimal, match[2].lower() if match[2] else parsed.unit
