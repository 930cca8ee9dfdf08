"""Reads and writes outbox.sqlite, and migrates its earlier format."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from bandwarden.agent.base import machine
from bandwarden.core.base.errors import InputError

from .batches import Batch, DropPriority, Message

FILE_NAME = "outbox.sqlite"
VERSION = 2

_SCHEMA = (
    "CREATE TABLE notes (name TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID",
    """CREATE TABLE batches (
        id INTEGER PRIMARY KEY,
        count INTEGER NOT NULL,
        least_worth INTEGER NOT NULL,
        is_refused INTEGER NOT NULL,
        packed BLOB NOT NULL
    )""",
    "CREATE INDEX cheapest_first ON batches (least_worth, id)",
    "CREATE INDEX refused ON batches (id) WHERE is_refused",
    f"PRAGMA user_version = {VERSION}",
)
_SELECT = "SELECT packed, count, least_worth, is_refused, id FROM batches"
_MIGRATED_TOGETHER = 200

Notes = dict[str, str | int | bytes]


class Database:
    """The outbox's SQLite file. Any method may raise `sqlite3.DatabaseError`."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
        try:
            # The lock is held until close, so two daemons cannot hand out the same numbers.
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            # A commit writes half a dozen pages, however little it holds. Older files keep theirs.
            self._db.execute("PRAGMA page_size = 1024")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
            # Secure deletion would write everything twice.
            self._db.execute("PRAGMA secure_delete = OFF")
            self._db.execute("PRAGMA journal_size_limit = 8000000")
            with self.transaction():
                self._migrate(path)
            self._last_id = self._number("SELECT max(id) FROM batches")
        except BaseException:
            self._db.close()
            raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def notes(self) -> Notes:
        return dict(self._db.execute("SELECT name, value FROM notes"))

    def note(self, notes: Notes) -> None:
        self._db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", notes.items())

    def messages(self, is_refused: bool) -> int:
        return self._number(f"SELECT sum(count) FROM batches WHERE is_refused = {is_refused:d}")

    def used_bytes(self) -> int:
        pages = self._number("PRAGMA page_count") - self._number("PRAGMA freelist_count")
        return pages * self._number("PRAGMA page_size")

    def put(self, batch: Batch, batch_id: int | None = None) -> int:
        """Stores a batch in place of `batch_id`, or else at the end, and returns its id."""
        if batch_id is None:
            batch_id = self._last_id = self._last_id + 1
        row = (batch_id, batch.count, batch.lowest_priority, batch.is_refused, batch.packed)
        self._db.execute("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", row)
        return batch_id

    def delete(self, batch_id: int) -> None:
        self._db.execute("DELETE FROM batches WHERE id = ?", [batch_id])

    def after(self, batch_id: int, is_refused: bool) -> Batch | None:
        which = "is_refused" if is_refused else "NOT is_refused"
        query = f"{_SELECT} WHERE {which} AND id > ? ORDER BY id LIMIT 1"
        row = self._db.execute(query, [batch_id]).fetchone()
        return Batch(*row) if row else None

    def next_to_evict(self, spared: set[int]) -> Batch | None:
        """Returns the oldest batch of the lowest priority whose id is not in `spared`."""
        with closing(self._db.execute(f"{_SELECT} ORDER BY least_worth, id")) as rows:
            return next((Batch(*row) for row in rows if row[-1] not in spared), None)

    def salvage(self, damaged: Path) -> None:
        """Copies from a damaged file every batch that can still be read."""
        uri = f"{damaged.absolute().as_uri()}?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as old, self.transaction():
            # The epoch and seq are not copied, because they may be out of date.
            with suppress(sqlite3.DatabaseError):
                self.note(dict(old.execute("SELECT * FROM notes WHERE name IN ('alerts', 'lost')")))
            ids: set[int] = set()
            # The last order reads the index, not the table.
            for order in ("id", "id DESC", "least_worth, id"):
                with suppress(sqlite3.DatabaseError):
                    ids.update(
                        n for (n,) in old.execute(f"SELECT id FROM batches ORDER BY {order}")
                    )
            for batch_id in ids:
                with suppress(sqlite3.DatabaseError):
                    row = old.execute(f"{_SELECT} WHERE id = ?", [batch_id]).fetchone()
                    if row and (batch := Batch(*row)).messages():
                        self.put(batch, batch_id)
        self._last_id = self._number("SELECT max(id) FROM batches")

    def recycle_log(self) -> None:
        """Restarts the write-ahead log, so that the next transaction needs no more disk space."""
        self._db.execute("PRAGMA wal_checkpoint(RESTART)")

    def close(self) -> None:
        self._db.close()

    def _number(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0] or 0)

    def _migrate(self, path: Path) -> None:
        version = self._number("PRAGMA user_version")
        if version > VERSION:
            raise InputError(f"{path} is from a later release: upgrade bandwarden")
        if version < VERSION:
            for statement in _SCHEMA:
                self._db.execute(statement)
        if version == 1:
            for epoch, last_seq in self._db.execute("SELECT epoch, last_seq FROM sensor"):
                self.note({"epoch": epoch, "last_seq": last_seq})
            self._last_id = 0
            rows = self._db.execute("SELECT topic, payload, is_routine FROM messages ORDER BY id")
            while some := rows.fetchmany(_MIGRATED_TOGETHER):
                self.put(
                    Batch.of([Message(t, p, DropPriority(not routine)) for t, p, routine in some])
                )
            self._db.execute("DROP TABLE messages")
            self._db.execute("DROP TABLE sensor")


def check_access(path: Path, error: sqlite3.DatabaseError | OSError) -> None:
    """Raises `InputError` if a failure to open the file is one that waiting will not mend."""
    code = code_of(error) if isinstance(error, sqlite3.DatabaseError) else None
    if code == sqlite3.SQLITE_BUSY:
        raise InputError(
            f"{path} is in use: stop the other daemon, or give each its own state_dir"
        ) from None
    is_forbidden = code in (None, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
    if is_forbidden and not machine.is_disk_full_or_read_only(path.parent):
        raise InputError(
            f"cannot use {path} ({error}): check sensor.state_dir and its permissions"
        ) from None


def is_damage(error: sqlite3.DatabaseError) -> bool:
    """Whether the error means that the file is damaged.

    `SQLITE_ERROR` is a missing table or column.
    """
    return code_of(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def code_of(error: sqlite3.DatabaseError) -> int:
    """Returns SQLite's primary result code.

    Errors that Python raises itself, such as for invalid UTF-8, have none and count as corruption.
    """
    return int(getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)) & 0xFF


def set_aside(path: Path) -> Path:
    """Renames a damaged file and its log to an unused name, and returns the new path."""
    names = (path.with_name(f"{path.stem}.damaged-{n}{path.suffix}") for n in count(1))
    aside = next(name for name in names if not name.exists())
    with suppress(FileNotFoundError):
        Path(f"{path}-wal").rename(f"{aside}-wal")
    return path.rename(aside)
