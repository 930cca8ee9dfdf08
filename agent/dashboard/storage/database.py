"""One interface to SQLite and PostgreSQL. Callers write SQL that both understand."""

import itertools
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bandwarden.core.base.errors import InputError

Row = dict[str, Any]

_ROWS_PER_STATEMENT = 500
_TIMEOUT_S = 10
_SCHEMA_LOCK = 0x62616E64


class DatabaseError(Exception):
    """The database is unreachable, full, locked or damaged."""


class RefusedValueError(DatabaseError):
    """The database cannot hold a value, so trying again will not help."""


class Connection:
    """A connection for use by one thread. Statements mark their parameters with `?`."""

    _begin = "BEGIN"

    def __init__(self, driver: Any, error: type[Exception]) -> None:
        self._driver, self._error = driver, error

    def execute(self, sql: str, *values: object) -> list[Row]:
        try:
            cursor = self._run(sql, values)
            names = [column[0] for column in cursor.description or ()]
            return [dict(zip(names, row, strict=True)) for row in cursor] if names else []
        except self._error as error:
            kind = RefusedValueError if _is_about_a_value(error) else DatabaseError
            raise kind(_first_line(error)) from error

    def first(self, sql: str, *values: object) -> Row | None:
        return next(iter(self.execute(sql, *values)), None)

    def insert(self, into: str, rows: Sequence[Sequence[object]], tail: str) -> list[Row]:
        """Inserts many rows per statement. `tail` holds the ON CONFLICT and RETURNING clauses."""
        return self._with_values(f"INSERT INTO {into} {{}} {tail}", rows)

    def select_for(self, sql: str, rows: Sequence[Sequence[object]]) -> list[Row]:
        """Runs a query in which `{}` is a table of `rows`, with `column1`, `column2` and so on."""
        return self._with_values(sql.format("({})"), rows)

    def _with_values(self, sql: str, rows: Sequence[Sequence[object]]) -> list[Row]:
        returned = []
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            part = rows[start : start + _ROWS_PER_STATEMENT]
            tuples = ",".join([f"({marks(part[0])})"] * len(part))
            values = itertools.chain.from_iterable(part)
            returned += self.execute(sql.format(f"VALUES {tuples}"), *values)
        return returned

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute(self._begin)
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            with suppress(DatabaseError):
                self.execute("ROLLBACK")
            raise

    def lock_schema(self) -> None:
        """Locks the schema until the transaction ends, so that collectors can start together."""

    def close(self) -> None:
        self._driver.close()

    def _run(self, sql: str, values: Sequence[object]) -> Any:
        return self._driver.execute(sql, values)


class _Sqlite(Connection):
    _begin = "BEGIN IMMEDIATE"

    def __init__(self, path: Path) -> None:
        try:
            driver = sqlite3.connect(path, timeout=_TIMEOUT_S, isolation_level=None)
        except sqlite3.Error as error:
            raise DatabaseError(_first_line(error)) from error
        super().__init__(driver, sqlite3.Error)
        self.execute("PRAGMA journal_mode = WAL")
        self.execute("PRAGMA synchronous = FULL")  # acknowledged results must survive a power cut
        self.execute("PRAGMA cache_size = -65536")
        self.execute("PRAGMA wal_autocheckpoint = 16384")


class _Postgres(Connection):
    def __init__(self, url: str) -> None:
        try:
            import psycopg
        except ImportError:
            raise InputError("PostgreSQL needs the [postgres] extra: install it") from None
        try:
            driver = psycopg.connect(
                url,
                autocommit=True,
                prepare_threshold=None,
                cursor_factory=psycopg.RawCursor,
                connect_timeout=_TIMEOUT_S,
                client_encoding="UTF8",
            )
        except psycopg.ProgrammingError:  # its message would quote the password
            raise DatabaseError("the URL must look like postgresql://user@host/name") from None
        except psycopg.Error as error:
            raise DatabaseError(_first_line(error)) from error
        super().__init__(driver, psycopg.Error)
        self.execute("SET jit = off")  # compiling would take longer than any query here

    def lock_schema(self) -> None:
        self.execute("SELECT pg_advisory_xact_lock(?)", _SCHEMA_LOCK)

    def _run(self, sql: str, values: Sequence[object]) -> Any:
        first, *rest = sql.split("?")
        numbered = first + "".join(f"${n}{piece}" for n, piece in enumerate(rest, 1))
        return self._driver.execute(numbered, values)


class Database:
    """The database's location: a SQLite file's path, or a postgresql:// URL."""

    def __init__(self, location: str) -> None:
        self._location = location
        self.is_postgres = location.startswith(("postgresql://", "postgres://"))
        if "://" in location and not self.is_postgres:
            raise InputError("--database takes a file's path, or postgresql://user@host/name")

    def connect(self) -> Connection:
        return _Postgres(self._location) if self.is_postgres else _Sqlite(self._path)

    @property
    def _path(self) -> Path:
        return Path(self._location).expanduser().absolute()

    def __str__(self) -> str:
        """Returns the location without its password."""
        return (
            re.sub(r"//.*@", "//", self._location).partition("?")[0]
            if self.is_postgres
            else str(self._path)
        )


def marks(values: Sequence[object]) -> str:
    """Returns one `?` for each value, separated by commas."""
    return ",".join("?" * len(values))


def _is_about_a_value(error: Exception) -> bool:
    # Both drivers name their errors as PEP 249 does. PostgreSQL's own is for too long a key.
    names = {kind.__name__ for kind in type(error).__mro__}
    return bool(names & {"DataError", "ProgramLimitExceeded"})


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
