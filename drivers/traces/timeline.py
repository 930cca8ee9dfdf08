"""Gives each sweep of a log its time, and the length of time for which it stands.

ITU-R SM.1880 weights sweeps by their revisit times. A pause of several revisit times is a gap: the
sweep before it stands for one revisit time, and the rest was not listened to.
"""

import logging
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from typing import NamedTuple

from .dates import read_date, read_time_of_day_s
from .trace_file import LoggedSweep, Values

_DAY_S = 86400
_GAP_REVISITS = 2.5  # times in whole seconds make a steady revisit time vary by a factor of 2
_REVISITS_COMPARED = 4  # before a pause, and after it
_UNTIMED_SWEEP_S = 1.0
_MOST_GROUPED_POINTS = 2**20
_log = logging.getLogger(__name__)


class TimedSweep(NamedTuple):
    started_unix_s: float
    duration_s: float
    levels: Values


class _Group(NamedTuple):
    """Consecutive sweeps that bear one time, because the log has only whole seconds."""

    unix_s: float
    sweeps: list[Values | None]


def timed_sweeps(
    sweeps: Iterable[LoggedSweep], date: datetime | None, name: str
) -> Iterator[TimedSweep]:
    """Yield the complete sweeps. `date` is the file's own, for sweeps that bear none.

    Logs state no time zone, so their clock is reported unchanged, as if it were UTC.
    """
    groups = _grouped(_with_times(sweeps, date, name))
    ahead = deque(islice(groups, _REVISITS_COMPARED + 1))
    earlier_s: deque[float] = deque(maxlen=_REVISITS_COMPARED)
    for following in chain(groups, [None] * len(ahead)):
        group = ahead.popleft()
        if following:
            ahead.append(following)
        steps_s = [b.unix_s - a.unix_s for a, b in zip([group, *ahead], ahead, strict=False)]
        usual_s = statistics.median_low(
            [abs(step_s) for step_s in (*earlier_s, *steps_s) if step_s] or [_UNTIMED_SWEEP_S]
        )
        span_s = steps_s[0] if steps_s and 0 < steps_s[0] <= _GAP_REVISITS * usual_s else usual_s
        earlier_s.extend(steps_s[:1])
        each_s = span_s / len(group.sweeps)
        for index, levels in enumerate(group.sweeps):
            if levels is not None:
                yield TimedSweep(group.unix_s + index * each_s, each_s, levels)


def _with_times(
    sweeps: Iterable[LoggedSweep], date: datetime | None, name: str
) -> Iterator[tuple[float, Values | None]]:
    unix_s = (date.replace(tzinfo=UTC) if date else datetime.now(UTC)).timestamp()
    last_text, untimed, has_times = None, 0, False
    for text, levels in sweeps:
        if (time_of_day_s := read_time_of_day_s(text)) is None:
            if not has_times:  # otherwise one time is damaged, and the sweep shares the last
                unix_s += _UNTIMED_SWEEP_S * bool(untimed)
                untimed += 1
        elif text != last_text:
            own_date = read_date(text)
            day_s = own_date.replace(tzinfo=UTC).timestamp() if own_date else unix_s
            own_s = day_s // _DAY_S * _DAY_S + time_of_day_s
            if not (own_date or date or has_times):
                _log.warning("%s: its dates are missing or ambiguous, so today's is assumed", name)
            is_next_day = has_times and not own_date and own_s < unix_s - 1
            unix_s, has_times = own_s + _DAY_S * is_next_day, True
        last_text = text
        yield unix_s, levels
    if untimed > 1:
        _log.warning("%s: its sweeps bear no times, so one a second is assumed", name)


def _grouped(sweeps: Iterator[tuple[float, Values | None]]) -> Iterator[_Group]:
    group, points = None, 0
    for unix_s, levels in sweeps:
        if not group or unix_s != group.unix_s or points > _MOST_GROUPED_POINTS:
            if group:
                yield group
            group, points = _Group(unix_s, []), 0
        group.sweeps.append(levels)
        points += 1 if levels is None else len(levels)
    if group:
        yield group
