"""Stores band reports and waterfalls, and adds each report to its hour's occupancy."""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np
from msgspec.structs import asdict, replace

from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.agent.dashboard.storage.occupancy import HOUR_S, Channels, packed, summed, unpacked
from bandwarden.agent.dashboard.storage.waterfalls import add_waterfalls

from .band_messages import ReportFields
from .messages import Message

_Key = tuple[str, str]  # the sensor and the band
_OF_BAND = "sensor = ? AND band = ?"


def store_bands(db: Connection, messages: Sequence[Message], now_s: float) -> None:
    by_band: dict[_Key, list[Message]] = defaultdict(list)
    for message in messages:
        if message.kind in ("band", "waterfall"):
            by_band[message.sensor, message.license].append(message)
    for key, own in sorted(by_band.items()):
        waterfalls = [each.fields for each in own if each.kind == "waterfall" and each.body]
        # This locks the band's row, so that two collectors add to an hour one after the other.
        db.execute(
            """INSERT INTO bands (sensor, band, waterfall_received) VALUES (?, ?, ?)
               ON CONFLICT (sensor, band) DO UPDATE SET waterfall_received =
                   COALESCE(excluded.waterfall_received, bands.waterfall_received)""",
            *(*key, now_s if waterfalls else None),
        )
        if waterfalls:
            rows = [(w.started.timestamp(), w.first_hz, _compressed(w)) for w in waterfalls]
            add_waterfalls(db, *key, rows, now_s)
        for message in own:
            if message.kind == "band" and message.body:
                _store_report(db, key, message.fields, now_s)
        if not own[-1].body:  # The topic was cleared. The band's history stays.
            db.execute(f"DELETE FROM bands WHERE {_OF_BAND}", *key)


def _compressed(waterfall: object) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(waterfall), 1)


def _store_report(db: Connection, key: _Key, report: ReportFields, now_s: float) -> None:
    started_s = report.started.timestamp()
    # A stored report from the future must not hide those that follow a correction of the clock.
    db.execute(
        f"""UPDATE bands SET report_received = ?, started = ?, ended = ?, report = ?
            WHERE {_OF_BAND} AND (started IS NULL OR started < ? OR started > ?)""",
        *(now_s, started_s, started_s + report.duration_s, _summary(report), *key),
        *(started_s, now_s),
    )
    period = [(*key, started_s, now_s)]
    if db.insert("band_periods", period, "ON CONFLICT DO NOTHING RETURNING started"):
        _store_emitters(db, key, report, now_s)
        _add_occupancy(db, key, report, now_s)


def _summary(report: ReportFields) -> str:
    summary = asdict(replace(report, occupancy=replace(report.occupancy, channels=[])))
    unlicensed = sum(each.status == "unlicensed" for each in report.emitters)
    counts = {"emitters": len(report.emitters), "unlicensed": unlicensed}
    return msgspec.json.encode(summary | counts).decode()


def _store_emitters(db: Connection, key: _Key, report: ReportFields, now_s: float) -> None:
    period = (report.started.timestamp(), now_s, report.unit)
    rows = [
        (*key, name, each.frequency_hz, each.status, *period, msgspec.json.encode(each).decode())
        for name, each in sorted({each.id: each for each in report.emitters}.items())
    ]
    columns = ("frequency_hz", "status", "started", "received", "unit", "body")
    db.insert(
        "band_emitters",
        rows,
        f"""ON CONFLICT (sensor, band, id) DO UPDATE
            SET {", ".join(f"{name} = excluded.{name}" for name in columns)}
            WHERE band_emitters.started < excluded.started
                OR band_emitters.started > excluded.received""",
    )


def _add_occupancy(db: Connection, key: _Key, report: ReportFields, now_s: float) -> None:
    listened_s = min(
        report.duration_s, math.inf if report.listened_s is None else report.listened_s
    )
    if (band_pct := report.occupancy.band_pct) is None or not listened_s:
        return
    channels = _channels(report, listened_s)
    for started_s, duration_s, share in _hours(report.started.timestamp(), report.duration_s):
        place = (*key, started_s, duration_s)
        stored = db.first(
            f"SELECT channels FROM band_hours WHERE {_OF_BAND} AND started = ? AND duration_s = ?",
            *place,
        )
        parts = [channels * [[1], [share], [share]], *(map(unpacked, (stored or {}).values()))]
        times_s = (listened_s * share, listened_s * share * min(band_pct, 100) / 100)
        db.insert(
            "band_hours",
            [(*place, now_s, *times_s, packed(summed(parts)))],
            """ON CONFLICT (sensor, band, started, duration_s) DO UPDATE
               SET received = excluded.received, channels = excluded.channels,
                   listened_s = band_hours.listened_s + excluded.listened_s,
                   busy_s = band_hours.busy_s + excluded.busy_s""",
        )


def _channels(report: ReportFields, listened_s: float) -> Channels:
    heard = {round(c.frequency_hz): c.pct for c in report.occupancy.channels if c.pct is not None}
    rows = [(hz, listened_s * min(heard[hz], 100) / 100, listened_s) for hz in sorted(heard)]
    return np.array(rows, np.float64).reshape(-1, 3).T


def _hours(started_s: float, duration_s: float) -> Iterator[tuple[float, float, float]]:
    """Yields the start and the length of each row that a period adds to, and its share in it."""
    if duration_s > HOUR_S:  # It does not tell in which of its hours a channel was busy.
        yield started_s, duration_s, 1.0
        return
    hour_s = started_s // HOUR_S * HOUR_S
    share = min(1.0, round(hour_s + HOUR_S - started_s, 3) / duration_s)
    yield hour_s, HOUR_S, share
    if share < 1:
        yield hour_s + HOUR_S, HOUR_S, 1 - share
