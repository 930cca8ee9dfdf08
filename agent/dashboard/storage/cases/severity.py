"""Ranks violations of different kinds on one scale: the percentage by which a limit is exceeded."""

from collections.abc import Iterator
from typing import Any

UNLICENSED = 100.0  # as an emission of twice the permitted width
_PCT_PER_DB = 5.0
_LARGEST = 1e13


def severity_of(result: Any) -> float:
    """Returns the greatest excess among the enforced checks that a result fails."""
    excesses = (pct for check, pct in _excesses_pct(result) if _is_violated(result, check))
    return round(min(max([0.0, *excesses]), _LARGEST), 1)


def number_at(message: Any, *path: str) -> float | None:
    """Returns a figure of a sensor's message, or None if it is absent or absurd."""
    value = _value_at(message, *path)
    return round(value, 3) if isinstance(value, int | float) and abs(value) <= _LARGEST else None


def _excesses_pct(result: Any) -> Iterator[tuple[str, float]]:
    necessary_hz = number_at(result, "necessary_bandwidth_hz")
    limit_hz = number_at(result, "limit_hz") or necessary_hz
    if limit_hz and (width_hz := number_at(result, "bandwidth", "hz")):
        yield "bandwidth", 100 * (width_hz / limit_hz - 1)
    if necessary_hz and (offset_hz := number_at(result, "center_offset_hz")):
        yield "frequency", 100 * abs(offset_hz) / necessary_hz
    limit_hz = number_at(result, "deviation", "limit_hz")
    if limit_hz and (peak_hz := number_at(result, "deviation", "peak_hz")):
        yield "deviation", 100 * (peak_hz / limit_hz - 1)
    if margin_db := number_at(result, "mask", "margin_db"):
        yield "mask", -_PCT_PER_DB * margin_db
    channels = _value_at(result, "adjacent")
    for channel in channels if isinstance(channels, list) else ():
        dbc, limit_dbc = number_at(channel, "dbc"), number_at(channel, "limit_dbc")
        if dbc is not None and limit_dbc is not None:
            yield "adjacent", _PCT_PER_DB * (dbc - limit_dbc)


def _is_violated(result: Any, name: str) -> bool:
    check = _value_at(result, "checks", name)
    return _value_at(check, "status") == "fail" and _value_at(check, "enforced") is not False


def _value_at(message: Any, *path: str) -> Any:
    for key in path:
        message = message.get(key) if isinstance(message, dict) else None
    return message
