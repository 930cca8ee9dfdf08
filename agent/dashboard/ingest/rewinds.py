"""Tells a repeated result from a new one under a used number, and finds each result's stream."""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.agent.dashboard.storage.streams import (
    epoch_of,
    rewinds_by_epoch,
    rewinds_of,
    stream_name,
)
from bandwarden.agent.dashboard.storage.summaries import Stored

from .messages import Message

_Epoch = tuple[str, str]  # with its sensor
_Number = tuple[str, str, int]  # sensor, epoch and seq

# A number this far from the others begins a new stream, and leaves no gap of missing results.
_LEAP = 1_000_000

_SPANS = """SELECT sensor, epoch, first_seq, last_seq FROM {} v
    JOIN streams ON sensor = v.column1 AND epoch = v.column2 WHERE stored > 0"""
_USED = """SELECT sensor, epoch, seq FROM {} v
    JOIN results ON sensor = column1 AND epoch = column2 AND seq = column3"""
_HIGHEST = """SELECT sensor, epoch, license, seq, started, EXISTS (SELECT 1 FROM results r
        WHERE r.license = w.license AND r.sensor = w.sensor AND r.started > w.started) AS is_stepped
    FROM {} v JOIN watches w ON sensor = column1 AND epoch = column2 AND license = column3"""
_ALIKE = """SELECT sensor, epoch, seq, body FROM {} v JOIN results
    ON license = column1 AND sensor = column2 AND started = column3 AND seq = column4"""


@dataclass
class _Stream:
    """The latest stream of an epoch."""

    rewinds: int = 0
    span: tuple[int, int] | None = None
    """The lowest and the highest seq."""
    used: set[int] = field(default_factory=set)
    highest: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By license: the highest seq and its time, which is infinite if the clock had stepped back."""

    def take(self, row: Stored) -> int:
        """Adds a new result, to a new stream if need be, and returns that stream's rewinds."""
        seq, started = self.highest.get(row.license, (-1, 0.0))
        first, last = self.span or (row.seq, row.seq)
        is_leap = not first - _LEAP <= row.seq <= last + _LEAP
        # Retention frees old numbers, so a rewind may show only as a later time under a lower one.
        if is_leap or row.seq in self.used or (row.seq < seq and row.started > started):
            self.rewinds, self.span, self.used, self.highest = self.rewinds + 1, None, set(), {}
            return self.take(row)
        if row.seq > seq:
            self.highest[row.license] = row.seq, row.started if row.started >= started else math.inf
        self.used.add(row.seq)
        self.span = min(first, row.seq), max(last, row.seq)
        return self.rewinds


def insert_new(db: Connection, rows: list[Stored]) -> list[Stored]:
    """Stores the results that are not repeats, and returns them in order of arrival."""
    fresh: list[Stored] = []
    is_retry = False
    while rows := _placed(db, rows, is_retry):
        tail = "ON CONFLICT DO NOTHING RETURNING sensor, epoch, seq"
        inserted = {tuple(row.values()) for row in db.insert("results", sorted(rows), tail)}
        fresh += [row for row in rows if row[:3] in inserted]
        # Another collector has just stored something under the other numbers.
        rows, is_retry = [row for row in rows if row[:3] not in inserted], True
    return fresh


def streams_of_spectra(db: Connection, spectra: Sequence[Message]) -> list[str]:
    """Returns the stream of each spectrum's result, or the latest if that has not arrived."""
    rewinds = rewinds_by_epoch(db, {each.sensor for each in spectra})
    streams = []
    for each in spectra:
        stream = epoch = each.fields.epoch
        if count := rewinds.get((each.sensor, epoch)):
            key = (each.license, each.sensor, each.fields.started_s, each.fields.seq)
            alike = (row["epoch"] for row in db.select_for(_ALIKE, [key]))
            own = [name for name in alike if epoch_of(name) == epoch]
            stream = max(own, key=rewinds_of, default=stream_name(epoch, count))
        streams.append(stream)
    return streams


def _placed(db: Connection, rows: list[Stored], is_retry: bool) -> list[Stored]:
    """Drops the repeats, and gives each other result the name of its stream as `epoch`."""
    streams: dict[_Epoch, _Stream] = defaultdict(_Stream)
    for key, rewinds in rewinds_by_epoch(db, {row.sensor for row in rows}).items():
        streams[key].rewinds = rewinds
    for row in rows:
        stream = streams[_epoch(row)]
        stream.rewinds = max(stream.rewinds, rewinds_of(row.epoch))
    for found in db.select_for(_SPANS, list(_latest_names(streams).values())):
        span = found["first_seq"], found["last_seq"]
        streams[found["sensor"], epoch_of(found["epoch"])].span = span
    doubtful = rows if is_retry else _not_plainly_new(rows, streams)
    # In this order, a result that another collector stores meanwhile is not taken for a rewind.
    _load_streams(db, doubtful, streams)
    seen = _stored_bodies(db, doubtful, streams)
    placed = []
    for row in rows:
        key = _epoch(row)
        bodies = seen[(*key, row.seq)]
        if not any(_is_same(row.body, body) for body in bodies):
            bodies.append(row.body)
            placed.append(row._replace(epoch=stream_name(key[1], streams[key].take(row))))
    return placed


def _latest_names(streams: dict[_Epoch, _Stream]) -> dict[_Epoch, tuple[str, str]]:
    return {key: (key[0], stream_name(key[1], stream.rewinds)) for key, stream in streams.items()}


def _not_plainly_new(rows: list[Stored], streams: dict[_Epoch, _Stream]) -> list[Stored]:
    """Leaves out the usual results, which continue in order an epoch that was never rewound."""
    last_seq = {key: stream.span[1] for key, stream in streams.items() if stream.span}
    doubtful = {key for key, stream in streams.items() if stream.rewinds}
    for row in rows:
        if row.seq <= last_seq.get(row[:2], -1):
            doubtful.add(row[:2])
        last_seq[row[:2]] = row.seq
    return [row for row in rows if row[:2] in doubtful]


def _load_streams(db: Connection, rows: list[Stored], streams: dict[_Epoch, _Stream]) -> None:
    """Reads what the latest streams hold of these results' numbers and licenses."""
    names = _latest_names(streams)
    for found in db.select_for(_USED, [(*names[_epoch(row)], row.seq) for row in rows]):
        streams[found["sensor"], epoch_of(found["epoch"])].used.add(found["seq"])
    for found in db.select_for(_HIGHEST, list({(*names[_epoch(r)], r.license) for r in rows})):
        stream = streams[found["sensor"], epoch_of(found["epoch"])]
        started = math.inf if found["is_stepped"] else found["started"]
        stream.highest[found["license"]] = found["seq"], started


def _stored_bodies(
    db: Connection, rows: list[Stored], streams: dict[_Epoch, _Stream]
) -> dict[_Number, list[bytes]]:
    """Returns the stored results, of any stream, that these may repeat."""
    bodies = defaultdict(list)
    asked = list({(row.license, row.sensor, row.started, row.seq) for row in rows})
    for found in db.select_for(_ALIKE, asked):
        key, rewinds = (found["sensor"], epoch_of(found["epoch"])), rewinds_of(found["epoch"])
        bodies[(*key, found["seq"])].append(found["body"])
        if rewinds > streams[key].rewinds:  # another collector has just begun this stream
            streams[key] = _Stream(rewinds)
    return bodies


def _epoch(row: Stored) -> _Epoch:
    return row.sensor, epoch_of(row.epoch)


def _is_same(body: bytes, other: bytes) -> bool:
    """Compares two stored results by value, because a bridge may format the JSON anew."""
    return body == other or bool(
        msgspec.json.decode(zlib.decompress(body)) == msgspec.json.decode(zlib.decompress(other))
    )
