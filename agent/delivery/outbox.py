"""Numbers results, and keeps messages until the broker has acknowledged them.

What the disk will not take waits in memory. The measuring thread adds, and the courier's takes.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bandwarden.agent.base import machine
from bandwarden.agent.messages.numbering import new_epoch, number
from bandwarden.core.base.errors import InputError
from bandwarden.core.compliance.result import Result

from .batches import Batch, Message
from .database import FILE_NAME, Database, Notes, code_of, is_damage, set_aside

_MOST_UNSAVED_BYTES = 8_000_000
_TIDY_S = 30.0  # removals wait this long for an interval's transaction to join
_log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, folder: Path, most_bytes: float) -> None:
        self._path, self._most_bytes = folder / FILE_NAME, most_bytes
        # There while numbers are in use that the disk lacks. An empty file fits on a full disk.
        self._unsaved_mark = folder / "outbox.unsaved"
        self._lock = threading.Lock()
        self._db: Database | None = None
        self._unsaved: list[Batch] = []
        self._taken: set[Batch] = set()
        self._settled: dict[int, Batch | None] = {}  # what is to take each row's place
        self._cursors = {False: 0, True: 0}  # the last id taken, by `is_refused`
        self._counts = {False: 0, True: 0}
        self._saved_s, self._is_marked = time.monotonic(), False
        self._saved_notes: Notes = {}
        self.problem: str | None = None
        """Why the disk is not in use."""
        self._start()
        notes = self._saved_notes
        is_sound = {"epoch", "last_seq"} <= notes.keys() and not self._unsaved_mark.exists()
        self._epoch = str(notes["epoch"]) if is_sound else new_epoch()
        self._last_seq = int(notes["last_seq"]) if is_sound else 0
        self.lost = int(notes.get("lost", 0))
        """Messages that were dropped for want of room, or damaged."""
        self.alert_state = state if isinstance(state := notes.get("alerts"), bytes) else b""

    @property
    def depth(self) -> int:
        return self._counts[False]

    @property
    def refused(self) -> int:
        return self._counts[True]

    def number(self, results: Sequence[Result]) -> list[Result]:
        """Nothing may publish these numbers until `add` has stored them."""
        numbered = number(results, self._epoch, self._last_seq)
        self._last_seq += len(numbered)
        return numbered

    def add(self, messages: Sequence[Message], alert_state: bytes = b"") -> None:
        """One interval's messages, numbers and alert state: all or none outlive a crash."""
        batch = Batch.of(messages)
        with self._lock:
            self.alert_state = alert_state
            self._unsaved.append(batch)
            self._counts[False] += batch.count
            self._save()
            if self.problem:
                self._guard_numbers()
                self._shed_unsaved()

    def take(self, is_refused: bool = False) -> Batch | None:
        """The oldest that has not been taken. Refused batches come round again after a None."""
        with self._lock:
            if not self._counts[is_refused]:
                return None
            batch = self._next_on_disk(is_refused) or next(
                (b for b in self._unsaved if b.is_refused == is_refused and b not in self._taken),
                None,
            )
            if batch:
                self._taken.add(batch)
            elif is_refused:
                self._cursors[True] = 0
            return batch

    def settle(self, batch: Batch, left: Sequence[Message], is_refused: bool = True) -> None:
        """All but `left` of a taken batch was acknowledged."""
        rest = Batch.of(left, is_refused) if left else None
        with self._lock:
            if batch not in self._taken:  # its file has been set aside
                return
            self._taken.remove(batch)
            self._counts[batch.is_refused] -= batch.count
            self._counts[is_refused] += len(left)
            if batch.id is not None:
                self._settled[batch.id] = rest
            else:
                place = self._unsaved.index(batch)
                self._unsaved[place : place + 1] = [rest] if rest else []

    def write_off(self, batch: Batch) -> None:
        _log.warning("%d messages in %s are damaged and lost", batch.count, self._path)
        self.settle(batch, [])
        with self._lock:
            self.lost += batch.count

    def tidy(self) -> None:
        """Call it often; it writes seldom."""
        if (self._settled or self.problem) and time.monotonic() > self._saved_s + _TIDY_S:
            with self._lock:
                self._save()

    def close(self) -> None:
        with self._lock:
            self._save()
            if unsaved := sum(batch.count for batch in self._unsaved):
                _log.warning("%d messages could not be stored and are lost", unsaved)
            if self._db:
                self._db.close()

    def _start(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._open()
        except (sqlite3.DatabaseError, OSError) as error:
            code = code_of(error) if isinstance(error, sqlite3.DatabaseError) else None
            if code == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"{self._path} is in use: stop the other daemon, or give each its own state_dir"
                ) from None
            is_forbidden = code in (None, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
            if is_forbidden and not machine.is_disk_spent(self._path.parent):
                raise InputError(
                    f"cannot use {self._path} ({error}): check sensor.state_dir and its permissions"
                ) from None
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
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            self._fail(error)

    def _next_on_disk(self, is_refused: bool) -> Batch | None:
        with self._surviving():
            while self._db and (batch := self._db.after(self._cursors[is_refused], is_refused)):
                self._cursors[is_refused] = batch.id or 0
                if batch.id not in self._settled and all(b.id != batch.id for b in self._taken):
                    return batch
        return None

    def _save(self) -> None:
        self._saved_s = time.monotonic()
        for _ in range(2):  # the second may find a new file, or the room that removals have made
            with self._surviving():
                if not self._db:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                self._write(self._db or self._open())
                return
            if self._db:
                with suppress(sqlite3.DatabaseError):
                    self._db.recycle_log()
                    with self._db.transaction():
                        self._remove_settled(self._db)
                    self._settled.clear()
        self.problem = self.problem or "it is damaged again and again: check the disk"

    def _write(self, db: Database) -> None:
        notes: Notes = {
            "epoch": self._epoch,
            "last_seq": self._last_seq,
            "alerts": self.alert_state,
        }
        with db.transaction():
            self._remove_settled(db)
            ids = {batch: db.put(batch) for batch in self._unsaved}
            dropped = self._evict(db, {ids.get(b) or b.id or 0 for b in self._taken})
            notes["lost"] = self.lost + sum(dropped.values())
            db.note({name: v for name, v in notes.items() if self._saved_notes.get(name) != v})
        for batch, batch_id in ids.items():
            batch.id = batch_id
        self._unsaved, self._settled, self._saved_notes = [], {}, notes
        for is_refused, messages in dropped.items():
            self._count_loss(is_refused, messages)
        if self.problem:
            _log.info("%s can be written again", self._path)
        self.problem, self._is_marked = None, False
        self._unsaved_mark.unlink(missing_ok=True)

    def _remove_settled(self, db: Database) -> None:
        for batch_id, rest in self._settled.items():
            if rest:
                db.put(rest, batch_id)
            else:
                db.delete(batch_id)

    def _evict(self, db: Database, spared: set[int]) -> dict[bool, int]:
        dropped = {False: 0, True: 0}
        while db.used_bytes() > self._most_bytes and (batch := db.cheapest(spared)):
            db.delete(batch.id or 0)
            if rest := batch.thinned():
                db.put(rest, batch.id)
            dropped[batch.is_refused] += batch.count - (rest.count if rest else 0)
        return dropped

    def _shed_unsaved(self) -> None:
        while sum(len(batch.packed) for batch in self._unsaved) > _MOST_UNSAVED_BYTES:
            free = [batch for batch in self._unsaved if batch not in self._taken]
            if not (batch := min(free, key=lambda batch: batch.lowest_priority, default=None)):
                return
            place, rest = self._unsaved.index(batch), batch.thinned()
            self._unsaved[place : place + 1] = [rest] if rest else []
            self._count_loss(batch.is_refused, batch.count - (rest.count if rest else 0))

    def _count_loss(self, is_refused: bool, messages: int) -> None:
        if (self.lost + messages).bit_length() > self.lost.bit_length():  # ever more seldom
            _log.warning("the outbox is full: %d old results were dropped", self.lost + messages)
        self.lost += messages
        self._counts[is_refused] -= messages

    def _guard_numbers(self) -> None:
        """Lest a restart hand out again the numbers that the disk never saw."""
        if self._is_marked:
            return
        self._is_marked = True
        try:
            machine.touch_durably(self._unsaved_mark)
        except OSError:
            if self._saved_notes.get("epoch") == self._epoch:
                old, self._epoch = self._epoch, new_epoch()
                self._unsaved[-1] = self._unsaved[-1].in_epoch(old, self._epoch)
