"""Writes a batch of messages in one transaction.

Tables are written in a fixed order, and rows in the order of their keys, so that collectors
which share a database do not deadlock.
"""

import hashlib
import zlib
from collections import Counter
from collections.abc import Sequence

from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.agent.dashboard.storage.periods import count_unrolled, without_rolled_up
from bandwarden.agent.dashboard.storage.quarantine import MAX_KEPT_BYTES, Quarantined, quarantine
from bandwarden.agent.dashboard.storage.records import Tally, add_to_records
from bandwarden.agent.dashboard.storage.streams import epoch_of
from bandwarden.agent.dashboard.storage.summaries import Stored, summarize

from .bands import store_bands
from .cases import follow_cases
from .changed_terms import restart_changed_records
from .config_audit import audit_configs
from .digests import queue_digests
from .incidents import count_faults, follow_sensors
from .messages import Message, Skipped, licenses_in
from .new_ids import admit
from .rewinds import insert_new, streams_of_spectra
from .rollouts import settle_rollouts

_FORGET_WATCH = "DELETE FROM watches WHERE license = ? AND sensor = ?"
_SENSOR_COLUMNS = {"status": "status", "health": "health", "config/state": "config_state"}


def store(db: Connection, batch: Sequence[Message | Skipped], now_s: float) -> None:
    batch = admit(db, batch, now_s)
    messages = [each for each in batch if isinstance(each, Message)]
    skipped = [each for each in batch if isinstance(each, Skipped)]

    def of_kind(kind: str) -> list[Message]:
        return [each for each in messages if each.kind == kind and each.body]

    with db.transaction():
        fresh = _store_results(db, of_kind("result"), now_s)
        _store_spectra(db, of_kind("spectrum"), now_s)
        alerts = sorted((m.license, m.sensor, m.digest, now_s, m.body) for m in of_kind("alert"))
        tail = "ON CONFLICT DO NOTHING RETURNING license, sensor, digest"
        new_alerts = db.insert("alerts", alerts, tail)
        restart_changed_records(db, of_kind("config/state"))
        audit_configs(db, of_kind("config/state"))
        sent = [m for m in messages if m.body and m.kind != "config/set"]
        follow_sensors(db, _store_sensors(db, sent, skipped, now_s), messages, now_s)
        count_faults(db, fresh, skipped, now_s)
        requests = {m.sensor: m.body for m in messages if m.kind == "config/set"}
        replacing = "ON CONFLICT (sensor) DO UPDATE SET body = excluded.body"
        db.insert("requests", sorted(requests.items()), replacing)
        settle_rollouts(db, of_kind("config/state"))
        queue_digests(db, of_kind("digest"), now_s)
        store_bands(db, messages, now_s)
        _count_skipped(db, skipped, now_s)
        _forget_cleared(db, messages)
        for sensor in sorted({each.sensor for each in of_kind("config/state")}):
            forget_removed(db, sensor)
        follow_cases(db, messages, new_alerts, now_s)


def _store_results(
    db: Connection, messages: list[Message], now_s: float
) -> list[tuple[Stored, Message]]:
    """Returns the results that were new."""
    rows = [_row(message, now_s) for message in messages]
    sources = {row.body: message for row, message in zip(rows, messages, strict=True)}
    fresh = insert_new(db, without_rolled_up(db, rows))
    # Every new subscription delivers retained copies, so those do not count as duplicates.
    duplicates = Counter((each.sensor, each.fields.epoch) for each in messages if each.is_live)
    duplicates -= Counter((row.sensor, epoch_of(row.epoch)) for row in fresh)
    latest = summarize(db, fresh, duplicates)
    add_to_records(db, [_tally(row, sources[row.body], row[:3] in latest) for row in fresh], now_s)
    count_unrolled(db, fresh)
    return [(row, sources[row.body]) for row in fresh]


def _tally(row: Stored, message: Message, is_latest: bool) -> Tally:
    return Tally(
        *(row.license, row.sensor, row.started, round(message.fields.duration_s or 0.0, 3)),
        violations=int(row.verdict == "violation"),
        compliant=int(row.verdict == "compliant"),
        revision=message.fields.revision,
        is_latest=is_latest,
    )


def _store_spectra(db: Connection, spectra: list[Message], now_s: float) -> None:
    rows = sorted(
        (each.sensor, stream, each.fields.seq, each.license, now_s, each.body)
        for each, stream in zip(spectra, streams_of_spectra(db, spectra), strict=True)
    )
    columns = "sensor, epoch, seq, license, received, body"
    db.insert(f"spectra ({columns})", rows, "ON CONFLICT DO NOTHING")


def _row(message: Message, now_s: float) -> Stored:
    result, width = message.fields, message.fields.bandwidth
    figures = (
        result.necessary_bandwidth_hz,
        result.limit_hz,
        *((width.hz, width.low_hz, width.high_hz) if width else (None, None, None)),
        0.0 if result.verdict == "no_signal" and result.on_air_pct is None else result.on_air_pct,
    )
    return Stored._make(
        (
            *(message.sensor, result.epoch, result.seq, message.license),
            *(result.started.timestamp(), now_s, result.verdict),
            *(result.frequency_hz, result.emission),
            # Rounding keeps out tiny numbers, whose division underflows and fails in PostgreSQL.
            *(figure and round(figure, 3) for figure in figures),
            zlib.compress(message.body.encode(), 1),
        )
    )


def _store_sensors(
    db: Connection, messages: list[Message], skipped: list[Skipped], now_s: float
) -> set[str]:
    """Returns the sensors' ids. One that sends nothing but faulty messages is listed too."""
    columns = ["heard_at", *_SENSOR_COLUMNS.values()]
    rows: dict[str, dict[str, object]] = {
        each.sensor: dict.fromkeys(columns)
        for each in skipped
        if each.sensor and not each.topic.endswith("/config/set")
    }
    for message in messages:
        row = rows.setdefault(message.sensor, dict.fromkeys(columns))
        # The broker may say "offline" long after the sensor's last word.
        if message.is_live and not (message.kind == "status" and message.fields.state == "offline"):
            row["heard_at"] = now_s
        if column := _SENSOR_COLUMNS.get(message.kind):
            row[column] = message.fields.state if column == "status" else message.body
    updates = ", ".join(f"{name} = COALESCE(excluded.{name}, sensors.{name})" for name in columns)
    db.insert(
        "sensors",
        [(sensor, *rows[sensor].values()) for sensor in sorted(rows)],
        f"ON CONFLICT (sensor) DO UPDATE SET {updates}",
    )
    return set(rows)


def _count_skipped(db: Connection, skipped: list[Skipped], now_s: float) -> None:
    counts = Counter((each.sensor, each.reason) for each in skipped)
    details = {(each.sensor, each.reason): each.detail for each in skipped}
    db.insert(
        "skipped",
        [(*key, counts[key], now_s, details[key]) for key in sorted(counts)],
        """ON CONFLICT (sensor, reason) DO UPDATE SET received = excluded.received,
           messages = skipped.messages + excluded.messages, detail = excluded.detail""",
    )
    quarantine(db, [_quarantined(each, now_s) for each in skipped])


def _quarantined(message: Skipped, now_s: float) -> Quarantined:
    topic, payload = ascii(message.topic)[1:-1][:300], message.payload
    digest = hashlib.sha256(topic.encode() + payload).hexdigest()[:32]
    return Quarantined(
        *(message.sensor, digest, now_s, topic, message.reason, message.detail),
        *(len(payload), payload[:MAX_KEPT_BYTES]),
    )


def _forget_cleared(db: Connection, messages: list[Message]) -> None:
    """Unlists each sensor or license whose retained topic was cleared. Its results stay."""
    last = {(each.kind, each.sensor, each.license): each for each in messages}
    for (kind, sensor, license), message in last.items():
        if kind == "status" and not message.body:
            db.execute("DELETE FROM watches WHERE sensor = ?", sensor)
            db.execute("DELETE FROM sensors WHERE sensor = ?", sensor)
            db.execute("DELETE FROM liveness WHERE sensor = ?", sensor)
        elif kind == "result" and not message.body:
            db.execute(_FORGET_WATCH, license, sensor)


def forget_removed(db: Connection, sensor: str) -> None:
    """Unlists the licenses that have left a sensor's config.

    Their violations would otherwise stay open forever.
    """
    row = db.first("SELECT config_state FROM sensors WHERE sensor = ?", sensor)
    if row and row["config_state"] and (ids := licenses_in(row["config_state"])) is not None:
        for watch in db.execute("SELECT license FROM watches WHERE sensor = ?", sensor):
            if watch["license"] not in ids:
                db.execute(_FORGET_WATCH, watch["license"], sensor)
