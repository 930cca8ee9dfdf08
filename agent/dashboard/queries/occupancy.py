"""Reports a band's occupancy by channel and hour of the day, for the page and as CSV.

A share is the time busy over the time listened to. Where nothing was listened to, it is null.
"""

import math
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.dashboard.storage.database import Connection, Database, Row
from bandwarden.agent.dashboard.storage.occupancy import HOUR_S, Channels, summed, unpacked

from .export import csv_lines
from .listing import PAGE_SIZE, paging

ORDERS = ("busiest", "frequency")
_HOURS = 24
_IN_SPAN = """FROM band_hours WHERE sensor = ? AND band = ? AND started + duration_s > ?
    AND started <= ?"""
_CSV_COLUMNS = ("sensor", "band", "started", "duration_s", "frequency_hz", "listened_s")

_Times = NDArray[np.float64]


def span_of(db: Connection, sensor: str, band: str, days: int) -> tuple[float, float]:
    """Returns the whole hours of so many days, up to the band's latest report."""
    row = db.first("SELECT ended FROM bands WHERE sensor = ? AND band = ?", sensor, band)
    until_s = math.ceil(((row and row["ended"]) or 0) / HOUR_S) * HOUR_S
    return until_s - days * _HOURS * HOUR_S, until_s


def occupancy(db: Connection, sensor: str, band: str, days: int, order: str, page: int) -> Row:
    """Returns the whole band and one page of channels. Hours of the day are in UTC."""
    since_s, until_s = span_of(db, sensor, band, days)
    rows = db.execute(f"SELECT * {_IN_SPAN}", sensor, band, since_s, until_s - 1)
    # The place after the last hour takes periods that are too long to belong to one.
    of_band, by_hour = np.zeros((2, _HOURS + 1)), [np.empty((3, 0))] * (_HOURS + 1)
    for row in rows:
        hour = int(row["started"] // HOUR_S % _HOURS) if row["duration_s"] == HOUR_S else _HOURS
        of_band[:, hour] += row["busy_s"], row["listened_s"]
        by_hour[hour] = summed([unpacked(row["channels"]), by_hour[hour]])
    frequencies_hz, busy_s, listened_s = summed(by_hour)
    places = np.arange(len(frequencies_hz))
    if order == "busiest":
        places = np.argsort(-(busy_s / listened_s.clip(1e-9)).round(3), kind="stable")
    pages, _ = paging(len(places), page)
    shown_hz = frequencies_hz[places[(pages["page"] - 1) * PAGE_SIZE :][:PAGE_SIZE]].tolist()
    return {
        "since": since_s,
        "until": until_s,
        "has_long_periods": bool(of_band[1, _HOURS]),
        "band": _shares(of_band),
        "channels": [{"frequency_hz": hz, **_shares(_of_channel(by_hour, hz))} for hz in shown_hz],
        **pages,
    }


def _of_channel(by_hour: list[Channels], frequency_hz: float) -> _Times:
    times_s = np.zeros((2, len(by_hour)))
    for hour, channels in enumerate(by_hour):
        place = np.searchsorted(channels[0], frequency_hz)
        if place < channels.shape[1] and channels[0, place] == frequency_hz:
            times_s[:, hour] = channels[1:, place]
    return times_s


def _shares(times_s: _Times) -> Row:
    hours = [_pct(*each) for each in times_s.T[:_HOURS].tolist()]
    busiest = max(range(_HOURS), key=lambda hour: hours[hour] or 0)
    return {
        "pct": _pct(*times_s.sum(axis=1).tolist()),
        "listened_s": round(float(times_s[1].sum()), 1),
        "hours": hours,
        "hours_listened_s": times_s[1, :_HOURS].round(1).tolist(),
        "busiest_hour": busiest if hours[busiest] else None,
    }


def _pct(busy_s: float, listened_s: float) -> float | None:
    return round(100 * busy_s / listened_s, 2) if listened_s else None


def occupancy_csv(database: Database, sensor: str, band: str, days: int) -> Iterator[str]:
    """Yields a row for the whole band and one for each channel, in each hour listened to."""
    yield "\ufeff" + ",".join((*_CSV_COLUMNS, "occupancy_pct")) + "\r\n"
    with closing(database.connect()) as db:
        since_s, until_s = span_of(db, sensor, band, days)
        query = f"SELECT started, duration_s {_IN_SPAN} ORDER BY started, duration_s"
        for hour in db.execute(query, sensor, band, since_s, until_s - 1):
            for row in db.execute(
                """SELECT * FROM band_hours
                   WHERE sensor = ? AND band = ? AND started = ? AND duration_s = ?""",
                *(sensor, band, *hour.values()),
            ):
                place = (sensor, band, utc_text(row["started"]), row["duration_s"])
                whole = (None, row["busy_s"], row["listened_s"])
                yield csv_lines(
                    (*place, hz and round(hz), round(listened_s, 3), _pct(busy_s, listened_s))
                    for hz, busy_s, listened_s in (whole, *unpacked(row["channels"]).T.tolist())
                )
