"""Keeps the intervals of the open period in digest.journal, so that a kill does not lose them.

The file only grows at its end. A database would rewrite several pages for each interval, which is
more than a memory card should bear. Each record is its length and then compressed MessagePack,
whose checksum finds a torn end. The first is the `Heading`.
"""

import logging
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from .tally import Heading, Intervals

FILE_NAME = "digest.journal"
_ROUTINE_S = 30.0  # how long routine counts wait in memory
_SYNC_S = 60.0
_LENGTH_BYTES = 4
_MAX_WAITING = 1000  # while the disk fails; the tally in memory still has the others
_log = logging.getLogger(__name__)


class Entry(Struct, frozen=True, array_like=True):
    """The intervals of one write."""

    intervals: list[Intervals]
    mark_before: bytes | None
    """If results of the last intervals go into the outbox next: its mark until they have."""


class Journal:
    """No fault in the file stops the daemon, which also has the counts in memory."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._heading, self._size = b"", 0
        self._waiting: list[Intervals] = []
        self._written_s = self._synced_s = time.monotonic()
        self._is_failing = False

    def read(self) -> tuple[Heading, list[Entry]] | None:
        """Returns what an earlier run left, up to any damage."""
        heading, entries = None, []
        try:
            records = _records(self._path.read_bytes())
            if first := next(records, None):
                packed = zlib.decompress(first)
                heading = msgspec.msgpack.decode(packed, type=Heading)
                for record in records:
                    unpacker = zlib.decompressobj(zdict=packed)
                    entry = unpacker.decompress(record)
                    if not unpacker.eof:
                        raise ValueError("its end is cut off")
                    entries.append(msgspec.msgpack.decode(entry, type=Entry))
        except FileNotFoundError:
            pass
        except (OSError, ValueError, zlib.error, msgspec.DecodeError) as error:
            _log.warning("cannot read all of %s (%s): some counts are lost", self._path, error)
        return (heading, entries) if heading else None

    def begin(self, heading: Heading) -> None:
        self._heading, self._size, self._waiting = msgspec.msgpack.encode(heading), 0, []

    def add(self, intervals: Intervals, mark_before: bytes | None) -> None:
        """Writes at once if there is a violation, or if a result is about to be sent."""
        self._waiting = [*self._waiting[-_MAX_WAITING:], intervals]
        if intervals.has_violation or mark_before is not None:
            self._write(mark_before)
        else:
            self.write_if_due()

    def write_if_due(self) -> None:
        if self._waiting and time.monotonic() >= self._written_s + _ROUTINE_S:
            self._write(None)

    def remove(self) -> None:
        self._waiting = []
        with suppress(OSError):  # A file that stays repeats a digest, under the same id.
            self._path.unlink()

    def _write(self, mark_before: bytes | None) -> None:
        packer = zlib.compressobj(zdict=self._heading)  # which holds the licenses' ids
        entry = packer.compress(msgspec.msgpack.encode(Entry(self._waiting, mark_before)))
        records = [] if self._size else [zlib.compress(self._heading)]
        records.append(entry + packer.flush())
        data = b"".join(len(record).to_bytes(_LENGTH_BYTES) + record for record in records)
        self._written_s = time.monotonic()
        try:
            with self._path.open("r+b" if self._size else "wb") as file:
                file.seek(self._size)  # over the torn end of a write that failed
                file.write(data)
                file.flush()
                # The kernel keeps what a killed daemon wrote. Only a power cut needs the sync.
                if self._written_s >= self._synced_s + _SYNC_S:
                    self._synced_s = self._written_s
                    os.fsync(file.fileno())
        except OSError as error:
            if not self._is_failing:
                _log.warning("cannot write %s (%s): check the disk", self._path, error.strerror)
            self._is_failing = True
            return
        self._size, self._waiting, self._is_failing = self._size + len(data), [], False


def _records(data: bytes) -> Iterator[bytes]:
    end = 0
    while end < len(data):
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start])
        yield data[start:end]
