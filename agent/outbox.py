"""Numbers results and keeps them on disk until the broker has acknowledged them."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from ..core.compliance.result import Result
from ..core.errors import InputError
from .numbering import new_epoch, number

FILE_NAME = "outbox.sqlite"
VERSION = 1
MOST_MESSAGES = 200_000  # about 270 MB

_SCHEMA = (
    "CREATE TABLE sensor (epoch TEXT NOT NULL, last_seq INTEGER NOT NULL)",
    """CREATE TABLE messages (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        topic TEXT NOT NULL,
        payload BLOB NOT NULL,
        is_routine INTEGER NOT NULL
    )""",
    "CREATE INDEX eviction_order ON messages (is_routine DESC, id)",
    f"PRAGMA user_version = {VERSION}",
)
_log = logging.getLogger(__name__)


class Message(NamedTuple):
    id: int
    topic: str
    """Under the sensor's own."""
    payload: bytes


class Outbox:
    def __init__(self, folder: Path, most_messages: int = MOST_MESSAGES) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / FILE_NAME
        self._most_messages = most_messages
        with self._explained():
            self._db = sqlite3.connect(self._path, timeout=0, isolation_level=None)
            # The lock is held until close, so two daemons cannot hand out the same numbers.
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
        with self._transaction():
            self._prepare()
            self.depth: int = self._db.execute("SELECT count(*) FROM messages").fetchone()[0]

    def add(self, results: Sequence[Result]) -> list[Result]:
        """Store one interval's results, all or none, and return them with their numbers."""
        with self._transaction():
            epoch, last_seq = self._db.execute("SELECT epoch, last_seq FROM sensor").fetchone()
            numbered = number(results, epoch, last_seq)
            self._db.execute("UPDATE sensor SET last_seq = ?", [last_seq + len(results)])
            self._db.executemany(
                "INSERT INTO messages (topic, payload, is_routine) VALUES (?, ?, ?)",
                [
                    (f"result/{r.license}", msgspec.json.encode(r), r.verdict != "violation")
                    for r in numbered
                ],
            )
            self.depth += len(numbered)
            self._evict()
        return numbered

    def after(self, message_id: int, count: int) -> list[Message]:
        query = "SELECT id, topic, payload FROM messages WHERE id > ? ORDER BY id LIMIT ?"
        with self._explained():
            return [Message(*row) for row in self._db.execute(query, [message_id, count])]

    def remove(self, message_ids: Iterable[int]) -> None:
        with self._transaction():
            query = "DELETE FROM messages WHERE id = ?"
            self.depth -= self._db.executemany(query, zip(message_ids, strict=True)).rowcount

    def close(self) -> None:
        self._db.close()

    def _prepare(self) -> None:
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version == 0:
            for statement in _SCHEMA:
                self._db.execute(statement)
            self._db.execute("INSERT INTO sensor VALUES (?, 0)", [new_epoch()])
        elif version != VERSION:
            raise InputError(f"{self._path} is from a later release: upgrade bandwarden")

    def _evict(self) -> None:
        if (excess := self.depth - self._most_messages) > 0:
            self._db.execute(
                "DELETE FROM messages WHERE id IN "
                "(SELECT id FROM messages ORDER BY is_routine DESC, id LIMIT ?)",
                [excess],
            )
            self.depth -= excess
            _log.warning("the outbox is full: %d old results were dropped", excess)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"{self._path} is in use: stop the other daemon, or give each its own state_dir"
                ) from None
            raise InputError(
                f"cannot use {self._path} ({error}): check the disk's space and permissions, "
                "and move the file aside if it is damaged"
            ) from None
