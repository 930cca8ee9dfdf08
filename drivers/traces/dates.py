"""Parses the dates that instruments write. An ambiguous date, such as 04/01/2019, is ignored."""

import re
from datetime import datetime, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"({'|'.join(_MONTHS)})[a-z]*"
_TIME = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?(?:(?: ?\.|,)(\d+)(?![-/.\d]))?\s*([ap]m)?"
)
# The number between the date and the time is the day of the week.
_ANRITSU = re.compile(r"(\d{4}-\d\d-\d\d)(?:-0\d)?-(\d\d)-(\d\d)-(\d\d)(?![-\d])")
_YEAR_FIRST = re.compile(r"(?<![\d.])(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(?<![\w.])(\d\d?) ?[-/.] ?(\d\d?) ?[-/.] ?(\d{4}|\d\d)(?![\w.])")
_DAY_THEN_NAME = re.compile(rf"\b(\d\d?)[-. ]*{_MONTH}[-., ]*(\d{{4}}|\d\d)\b")
_NAME_THEN_DAY = re.compile(rf"\b{_MONTH}[. ]*(\d\d?)[, ]+(\d{{4}})\b")


def read_date(text: str) -> datetime | None:
    """Return the date and the time in a text, to the whole second."""
    text = _ANRITSU.sub(r"\1 \2:\3:\4", text)
    if not (day := _year_month_day(_TIME.sub(" ", text.lower()))):
        return None
    try:
        year = day[0] + 2000 * (day[0] < 100)
        midnight = datetime(year, day[1], day[2])  # noqa: DTZ001
        return midnight + timedelta(seconds=int(read_time_of_day_s(text) or 0))
    except (ValueError, OverflowError):
        return None


def read_time_of_day_s(text: str) -> float | None:
    """Return the seconds since midnight. RF Explorer puts their fraction in a cell of its own."""
    if not (time := _TIME.search(text.lower())):
        return None
    hour, minute, second = int(time[1]), int(time[2]), float(f"{time[3] or 0}.{time[4] or 0}")
    if time[5]:
        hour = hour % 12 + 12 * (time[5] == "pm")
    return 3600 * hour + 60 * minute + second if hour < 24 and minute < 60 and second < 61 else None


def _year_month_day(text: str) -> tuple[int, int, int] | None:
    if match := _YEAR_FIRST.search(text):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _DAY_THEN_NAME.search(text):
        return int(match[3]), _MONTHS.index(match[2]) + 1, int(match[1])
    if match := _NAME_THEN_DAY.search(text):
        return int(match[3]), _MONTHS.index(match[1]) + 1, int(match[2])
    if match := _YEAR_LAST.search(text):
        month, day = sorted((int(match[1]), int(match[2])))
        if day > 12 or day == month:
            return int(match[3]), month, day
    return None
