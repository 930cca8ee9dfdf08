"""Numbers results, and keeps messages until the broker has acknowledged them.

Messages that cannot be written to disk wait in memory. The measuring thread adds messages, and the
publisher's thread takes them.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bandwarden.core.compliance.result import Result

from .batches import Batch, Message
from .database import FILE_NAME, Database, Notes, check_access, is_damage, set_aside
from .dropping import Dropped, drop_stored, drop_unsaved
from .numbering import Numbering, Published

_FLUSH_S = 30.0  # how long deletions wait to share the next interval's transaction
_log = logging.getLogger(__name__)


class Outbox:
    """A persistent queue of message batches, limited to `max_bytes` on disk."""

    def __init__(self, folder: Path, max_bytes: float, sensor_id: str = "") -> None:
        self._path, self._max_bytes = folder / FILE_NAME, max_bytes
        self._lock = threading.Lock()
        self._db: Database | None = None
        self._unsaved: list[Batch] = []
        self._taken: set[Batch] = set()
        # By row id: the batch that replaces it, or None to delete it.
        self._settled: dict[int, Batch | None] = {}
        self._cursors = {False: 0, True: 0}  # the last id taken, by `is_refused`
        self._counts = {False: 0, True: 0}
        self._saved_s = time.monotonic()
        self._saved_notes: Notes = {}
        self.problem: str | None = None
        """Why the disk cannot be written, or None."""
        self._start()
        notes = self._saved_notes
        self._numbering = Numbering(folder, sensor_id, notes, self.depth + self.refused > 0)
        self.is_copy = self._numbering.is_copy
        """Whether the state folder was found to be restored or cloned."""
        self.lost = int(notes.get("lost", 0))
        """The number of messages that were damaged, or dropped for lack of space."""
        self.alert_state = _bytes_in(notes, "alerts")
        self.emitter_alerts = _bytes_in(notes, "emitters")
        self.digest_mark = _bytes_in(notes, "digest")
        """Names what the digests' journal last handed over."""

    @property
    def depth(self) -> int:
        """The number of messages that await delivery, not counting refused ones."""
        return self._counts[False]

    @property
    def refused(self) -> int:
        """The number of messages that the broker refused, which are kept for a retry."""
        return self._counts[True]

    @property
    def is_confirmed(self) -> bool:
        """Whether the numbers are final. Until then, send nothing."""
        return self._numbering.is_confirmed

    def confirm(self, retained: Sequence[Published]) -> None:
        """Makes the numbers final, given the results that the broker retains."""
        with self._lock:
            if not self.is_confirmed and self._numbering.confirm(retained):
                self._save()

    def renumbered(self, payload: bytes) -> bytes:
        """Returns a message that bypasses the outbox, with its final numbers."""
        return self._numbering.renumbered(payload)

    def number(self, results: Sequence[Result]) -> list[Result]:
        """Gives results their epoch and seq. Do not publish them until `add` has stored them."""
        with self._lock:
            return self._numbering.number(results)

    def add(
        self,
        messages: Sequence[Message],
        alert_state: bytes = b"",
        digest_mark: bytes | None = None,
    ) -> None:
        """Stores an interval's messages, the last seq and the alert state in one transaction."""
        batch = Batch.of(messages)
        with self._lock:
            self.alert_state, self.digest_mark = alert_state, digest_mark or self.digest_mark
            self._add(batch)
            if self.problem:
                self._numbering.prevent_reuse()

    def add_unnumbered(self, messages: Sequence[Message], emitter_alerts: bytes) -> None:
        """Stores the bands' messages and the emitters' raised alerts in one transaction."""
        batch = Batch.of(messages)
        with self._lock:
            self.emitter_alerts = emitter_alerts
            self._add(batch)

    def add_digest(self, parts: Sequence[Message], digest_mark: bytes) -> None:
        with self._lock:
            self.digest_mark = digest_mark
            self._add(Batch.of(parts))

    def take(self, is_refused: bool = False) -> Batch | None:
        """Returns the oldest batch that has not been taken, or None.

        For refused batches, the call after a None starts again from the oldest.
        """
        with self._lock:
            if not self._counts[is_refused]:
                return None
            batch = self._next_on_disk(is_refused) or next(
                (b for b in self._unsaved if b.is_refused == is_refused and b not in self._taken),
                None,
            )
            if batch:
                self._taken.add(batch)
                if self._numbering.moves:
                    batch.rewrite(self.renumbered)
            elif is_refused:
                self._cursors[True] = 0
            return batch

    def acknowledge(self, batch: Batch, left: Sequence[Message], is_refused: bool = True) -> None:
        """Records that the broker acknowledged all messages of a taken batch except `left`."""
        rest = Batch.of(left, is_refused) if left else None
        with self._lock:
            if batch not in self._taken:  # its file was damaged and has been replaced
                return
            self._taken.remove(batch)
            self._counts[batch.is_refused] -= batch.count
            self._counts[is_refused] += len(left)
            if batch.id is not None:
                self._settled[batch.id] = rest
            else:
                place = self._unsaved.index(batch)
                self._unsaved[place : place + 1] = [rest] if rest else []

    def discard_damaged(self, batch: Batch) -> None:
        """Removes a damaged batch, and counts its messages as lost."""
        _log.warning("%d messages in %s are damaged and lost", batch.count, self._path)
        self.acknowledge(batch, [])
        with self._lock:
            self.lost += batch.count

    def flush_if_due(self) -> None:
        """Writes pending deletions or retries a failed write, if due. It is cheap to call often."""
        if (self._settled or self.problem) and time.monotonic() > self._saved_s + _FLUSH_S:
            with self._lock:
                self._save()

    def close(self) -> None:
        with self._lock:
            self._save(is_last=True)
            if unsaved := sum(batch.count for batch in self._unsaved):
                _log.warning("%d messages could not be stored and are lost", unsaved)
            if self._db:
                self._db.close()

    def _add(self, batch: Batch) -> None:
        self._unsaved.append(batch)
        self._counts[False] += batch.count
        self._save()
        if self.problem:
            self._count_loss(drop_unsaved(self._unsaved, self._taken))

    def _start(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._open()
        except (sqlite3.DatabaseError, OSError) as error:
            check_access(self._path, error)
            self._fail(error)

    def _open(self, damaged: Path | None = None) -> Database:
        db = Database(self._path)
        try:
            if damaged:
                db.salvage(damaged)
            self._saved_notes = db.notes()
            self._counts = {
                kind: db.messages(kind)
                + sum(batch.count for batch in self._unsaved if batch.is_refused == kind)
                for kind in (False, True)
            }
        except sqlite3.DatabaseError:
            db.close()
            raise
        self._db = db
        return db

    def _fail(self, error: sqlite3.DatabaseError | OSError) -> None:
        if isinstance(error, sqlite3.DatabaseError) and is_damage(error):
            try:
                return self._replace_file(error)
            except (sqlite3.DatabaseError, OSError) as next_error:
                error = next_error
        if not self.problem:
            _log.warning("cannot write %s (%s): results wait in memory", self._path, error)
        self.problem = f"{error}: check the disk"
        return None

    def _replace_file(self, error: sqlite3.DatabaseError) -> None:
        db, self._db, depth = self._db, None, self.depth + self.refused
        if db:
            db.close()
        self._taken = {batch for batch in self._taken if batch.id is None}
        self._settled, self._cursors = {}, {False: 0, True: 0}
        aside = set_aside(self._path)
        _log.warning("%s is damaged (%s) and was set aside as %s", self._path, error, aside.name)
        self._open(aside)
        if db:
            self.lost += max(0, depth - self.depth - self.refused)

    @contextmanager
    def _handling_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            self._fail(error)

    def _next_on_disk(self, is_refused: bool) -> Batch | None:
        with self._handling_disk_errors():
            while self._db and (batch := self._db.after(self._cursors[is_refused], is_refused)):
                self._cursors[is_refused] = batch.id or 0
                if batch.id not in self._settled and all(b.id != batch.id for b in self._taken):
                    return batch
        return None

    def _save(self, is_last: bool = False) -> None:
        self._saved_s = time.monotonic()
        for _ in range(2):  # the retry may find a new file, or the space that deletions have freed
            with self._handling_disk_errors():
                if not self._db:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                self._write(self._db or self._open(), is_last)
                return
            if self._db:
                with suppress(sqlite3.DatabaseError):
                    self._db.recycle_log()
                    with self._db.transaction():
                        self._remove_settled(self._db)
                    self._settled.clear()
        self.problem = self.problem or "the outbox is damaged repeatedly: check the disk"

    def _write(self, db: Database, is_last: bool) -> None:
        notes = self._numbering.notes(is_last) | {"alerts": self.alert_state}
        optional = {"emitters": self.emitter_alerts, "digest": self.digest_mark}
        notes |= {name: value for name, value in optional.items() if value}
        with db.transaction():
            self._remove_settled(db)
            ids = {batch: db.put(batch) for batch in self._unsaved}
            taken_ids = {ids.get(batch) or batch.id or 0 for batch in self._taken}
            dropped = drop_stored(db, self._max_bytes, taken_ids)
            notes["lost"] = self.lost + dropped.total()
            db.note({name: v for name, v in notes.items() if self._saved_notes.get(name) != v})
        for batch, batch_id in ids.items():
            batch.id = batch_id
        self._unsaved, self._settled, self._saved_notes = [], {}, notes
        self._count_loss(dropped)
        if self.problem:
            _log.info("%s can be written again", self._path)
        self.problem = None
        self._numbering.saved()

    def _remove_settled(self, db: Database) -> None:
        for batch_id, rest in self._settled.items():
            if rest:
                db.put(rest, batch_id)
            else:
                db.delete(batch_id)

    def _count_loss(self, dropped: Dropped) -> None:
        before, self.lost = self.lost, self.lost + dropped.total()
        if self.lost.bit_length() > before.bit_length():  # each time that the total doubles
            _log.warning("the outbox is full: %d old results were dropped", self.lost)
        for is_refused, messages in dropped.items():
            self._counts[is_refused] -= messages


def _bytes_in(notes: Notes, name: str) -> bytes:
    return value if isinstance(value := notes.get(name), bytes) else b""
