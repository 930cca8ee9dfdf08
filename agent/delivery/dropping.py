"""Makes room in a full outbox, by dropping the oldest messages of the lowest priority."""

from collections import Counter
from collections.abc import Set

from .batches import Batch
from .database import Database

_MAX_UNSAVED_BYTES = 8_000_000

Dropped = Counter[bool]
"""The number of messages that were dropped, by `is_refused`."""


def drop_stored(db: Database, max_bytes: float, spared_ids: set[int]) -> Dropped:
    dropped = Dropped()
    while db.used_bytes() > max_bytes and (batch := db.next_to_evict(spared_ids)):
        db.delete(batch.id or 0)
        if rest := _rest_of(batch, dropped):
            db.put(rest, batch.id)
    return dropped


def drop_unsaved(unsaved: list[Batch], spared: Set[Batch]) -> Dropped:
    dropped = Dropped()
    while sum(len(batch.packed) for batch in unsaved) > _MAX_UNSAVED_BYTES:
        free = [batch for batch in unsaved if batch not in spared]
        if not (batch := min(free, key=lambda batch: batch.lowest_priority, default=None)):
            break
        place, rest = unsaved.index(batch), _rest_of(batch, dropped)
        unsaved[place : place + 1] = [rest] if rest else []
    return dropped


def _rest_of(batch: Batch, dropped: Dropped) -> Batch | None:
    rest = batch.without_lowest_priority()
    dropped[batch.is_refused] += batch.count - (rest.count if rest else 0)
    return rest
