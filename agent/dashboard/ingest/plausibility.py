"""Finds what no working sensor sends, anywhere in a message of any topic.

The bounds lie far beyond what a sound message holds, and they cover fields of later releases too.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

MAX_SEQ = 2**40  # 17 years at the 2,000 results a second that a sensor may be asked for
_MAX_NUMBER = 2**53  # JavaScript's integers are exact up to here
_MAX_KEY = 200
_MAX_DEPTH = 12
_MAX_YEARS_AHEAD = 10  # a clock that is less wrong is only reported
_TIME_KEYS = frozenset({"started", "time", "since", "first_seen", "last_seen"})
_YEAR = re.compile(r"\d{4}(?=-)")


@dataclass(frozen=True)
class Bounds:
    """The longest text, list and table in a message, each in characters or entries."""

    text: int = 4000
    items: int = 2000
    keys: int = 100


_BULKY = 10**7  # only the message's size bounds it
_USUAL = Bounds()
_BY_KIND = {
    "health": Bounds(items=20_000),
    "band": Bounds(items=_BULKY),
    "waterfall": Bounds(text=_BULKY),
    "digest": Bounds(items=_BULKY, keys=_BULKY),
    "config/state": Bounds(text=64 * 1024, items=_BULKY, keys=_BULKY),
    "config/set": Bounds(_BULKY, _BULKY, _BULKY),
}


class ImplausibleError(Exception):
    """A value is out of bounds. The text begins with its path in the message."""


def check_plausible(kind: str, message: Any) -> None:
    """Raises `ImplausibleError` if the decoded JSON of a message holds a value out of bounds."""
    latest_year = 9999 if _doubts_its_clock(message) else datetime.now(UTC).year + _MAX_YEARS_AHEAD
    _check(message, _BY_KIND.get(kind, _USUAL), latest_year, 0)


def _doubts_its_clock(message: dict[str, Any]) -> bool:
    result = message.get("result")
    flags = (result if isinstance(result, dict) else message).get("flags")
    is_flagged = isinstance(flags, list) and "clock_unsynced" in flags
    return is_flagged or message.get("clock") == "unsynchronized"


def _check(parent: Any, bounds: Bounds, latest_year: int, depth: int) -> None:
    is_table = isinstance(parent, dict)
    if len(parent) > (bounds.keys if is_table else bounds.items):
        raise ImplausibleError(f" has {len(parent):,} entries")
    if depth > _MAX_DEPTH:
        raise ImplausibleError(" is nested too deeply")
    if is_table and max(map(len, parent), default=0) > _MAX_KEY:
        raise ImplausibleError(f" has a key of over {_MAX_KEY} characters")
    for key, value in parent.items() if is_table else enumerate(parent):
        try:
            if (kind := type(value)) is float or kind is int:
                if abs(value) > (MAX_SEQ if key == "seq" else _MAX_NUMBER):
                    raise ImplausibleError(f" is {value!s:.30}")
            elif kind is str:
                _check_text(key, value, bounds, latest_year)
            elif kind is dict or kind is list:
                _check(value, bounds, latest_year, depth + 1)
        except ImplausibleError as error:
            raise ImplausibleError(f".{key}{error}") from None


def _check_text(key: object, text: str, bounds: Bounds, latest_year: int) -> None:
    if len(text) > bounds.text:
        raise ImplausibleError(f" has {len(text):,} characters")
    if "\0" in text:  # PostgreSQL cannot store one
        raise ImplausibleError(" has a null character")
    if key in _TIME_KEYS and (year := _YEAR.match(text)) and int(year[0]) > latest_year:
        raise ImplausibleError(f" is in the year {year[0]}")
