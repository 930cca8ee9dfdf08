"""Parses the date on which a license ends, in every order that its digits allow."""

import calendar
import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from .vocabulary import words_of

_MONTHS = (
    *("jan|ene", "feb|fev", "mar|mrz|maer", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil"),
    *("aug|aou|ago", "sep|set", "oct|okt|out", "nov", "dec|dez|dic"),
)
_TIME = re.compile(r"[T ]\s*[0-9]{1,2}:[0-9]{2}.*")
_PARTS = re.compile(r"[0-9]+|[a-z]{3,}")
_NO_END = re.compile(
    r"[0 ]*|never|none|open|no expiry|perpet\w+|permanent\w*|inde(?:fini|termin)\w+|unlimited|"
    r"illimitee?|unbefristet|ilimitad[oa]|bezterminowo"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_LAST_PLACEHOLDER = date(1970, 1, 1)  # Databases write their first day for a missing date.
_FIRST_OLD_YEAR = 70  # From here on, a year of two digits may lie in either century.


@lru_cache(maxsize=16384)
def possible_dates(written: str) -> tuple[date, ...]:
    """Return each date that the text may mean: none if it is unreadable, `date.max` for no end."""
    text = words_of(_TIME.sub("", written))
    if _NO_END.fullmatch(text):
        return (date.max,)
    if len(text) > 40:
        return ()
    if re.fullmatch("[3-9][0-9]{4}", text):
        return (_SPREADSHEET_EPOCH + timedelta(int(text)),)
    orders = _orders(_PARTS.findall(text))
    if short_iso := re.fullmatch("([0-9]{2})-([0-9]{2})-([0-9]{2})", written):
        orders.append((short_iso[1], short_iso[2], short_iso[3]))
    dates = set()
    for year, month, day in orders:
        for full_year in _years(year):
            with suppress(ValueError, OverflowError):
                last_day = calendar.monthrange(full_year, int(month))[1]
                dates.add(date(full_year, int(month), int(day or last_day)))
    return tuple(sorted({date.max if each <= _LAST_PLACEHOLDER else each for each in dates}))


def _orders(parts: list[str]) -> list[tuple[str, str, str]]:
    """Return the possible years, months and days. Without a day, the month's last one is meant."""
    numbers = [part for part in parts if part.isdigit()]
    months = [str(n) for n, names in enumerate(_MONTHS, 1) for p in parts if re.match(names, p)]
    match numbers, months:
        case [digits], [] if len(digits) == 8:
            if digits[4:6] <= "12":  # a month, not a century
                return [(digits[:4], digits[4:6], digits[6:])]
            return _orders([digits[:2], digits[2:4], digits[4:]])
        case [year], _ if len(year) == 4 and len(parts) == 1 + len(months) <= 2:
            return [(year, next(iter(months), "12"), "")]
        case [first, second], [month]:
            return [(first, month, second) if len(first) == 4 else (second, month, first)]
        case [first, second], [] if {len(first), len(second)} == {2, 4}:
            return [(first, second, "") if len(first) == 4 else (second, first, "")]
        case [first, second, third], [] if len(first) == 4:
            return [(first, second, third)]
        case [first, second, third], []:
            return [(third, second, first), (third, first, second)]
    return []


def _years(digits: str) -> list[int]:
    if len(digits) == 2:
        return [2000 + int(digits)] + [1900 + int(digits)] * (int(digits) >= _FIRST_OLD_YEAR)
    return [int(digits)] * (len(digits) == 4)
