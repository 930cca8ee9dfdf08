"""Reads standard input and named pipes, which have no length and cannot be read twice."""

import errno
import os
import select
import tempfile
import weakref
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import IO

from bandwarden.core.base.errors import InputError

from .recording import Stored

STANDARD_INPUT = Path("-")
_POLL_S = 0.2
_COPY_BYTES = 2**20


def is_pipe(path: Path) -> bool:
    return path == STANDARD_INPUT or path.is_fifo()


def pipe_name(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def read_pipe(path: Path, max_bytes: int) -> Generator[bytes, None, None]:
    """Yield data until the pipe ends. An idle pipe yields empty bytes, so the caller can stop."""
    # Without O_NONBLOCK, opening a named pipe would block until it has a writer.
    source = os.dup(0) if path == STANDARD_INPUT else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        if os.isatty(source):
            raise InputError("standard input is a terminal: pipe the samples in, or name a file")
        while True:
            if not select.select([source], [], [], _POLL_S)[0]:
                yield b""
            elif piece := os.read(source, max_bytes):
                yield piece
            else:
                return
    finally:
        os.close(source)


def copy_to_temporary_file(path: Path) -> Stored:
    """Copy a whole pipe to an anonymous temporary file, which lasts as long as the result."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115

    def reopen() -> IO[bytes]:
        os.lseek(copy.fileno(), 0, os.SEEK_SET)
        return os.fdopen(os.dup(copy.fileno()), "rb")

    weakref.finalize(reopen, copy.raw.close)
    try:
        with closing(read_pipe(path, _COPY_BYTES)) as pieces:
            copy.writelines(pieces)
        copy.flush()
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise InputError(
            f"{tempfile.gettempdir()} has no room for all of {pipe_name(path)}: "
            "send fewer samples, or set TMPDIR to a larger disk"
        ) from None
    return Stored(pipe_name(path), copy.tell(), reopen)
