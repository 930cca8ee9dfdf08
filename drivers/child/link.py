"""The link between the daemon and a child: a socket for messages, shared memory for bulk data."""

import mmap
import select
import socket
from typing import Any

from msgspec import Struct, msgpack

from bandwarden.core.base.errors import InputError

SLOT_BYTES = 2**18
_TABLE_BYTES = mmap.PAGESIZE  # one byte for each slot, set while that slot is in use
_KEPT_SLOTS = 32  # only a backlog fills further slots, whose memory is given back afterwards
_MAX_MESSAGE_BYTES = 2**16


class SetupError(InputError):
    """A failure that a retry cannot fix, such as a missing library or an unsupported setting."""


class Message(Struct, frozen=True, tag=True, array_like=True):
    """The base class of the messages that travel over a link."""


class Job(Message, frozen=True):
    """The first message to a child.

    The second message is the argument for `work`. Both fields have the form `module:name`.
    """

    work: str
    argument_type: str


class Failure(Message, frozen=True):
    """The last message from a child that failed."""

    problem: str
    is_permanent: bool


def name_of(named: Any) -> str:
    """Return the `module:name` by which another process can import a function or a class."""
    return f"{named.__module__}:{named.__qualname__}"


def memory_bytes(slots: int) -> int:
    return _TABLE_BYTES + slots * SLOT_BYTES


def decoder(kind: Any) -> "msgpack.Decoder[Any]":
    return msgpack.Decoder(kind, dec_hook=lambda subclass, value: subclass(value))


class Link:
    """One end of a link. The shared memory is a table of in-use flags, followed by the slots."""

    def __init__(self, connection: socket.socket, memory_fd: int) -> None:
        self.connection = connection
        self._memory = mmap.mmap(memory_fd, 0)
        self._slots = (len(self._memory) - _TABLE_BYTES) // SLOT_BYTES

    def send(self, message: Struct) -> None:
        self.connection.send(msgpack.encode(message, enc_hook=float))  # encodes `Hertz` as float

    def receive(self) -> bytes:
        """Return the next encoded message, or empty bytes once the other end has closed."""
        try:
            return self.connection.recv(_MAX_MESSAGE_BYTES)
        except ConnectionResetError:  # the reset is reported before the other end's last messages
            return self.connection.recv(_MAX_MESSAGE_BYTES)

    def is_readable(self, within_s: float) -> bool:
        """Wait up to `within_s`, and return whether `receive` would return without blocking."""
        return bool(select.select([self.connection], [], [], within_s)[0])

    def store(self, data: memoryview) -> int | None:
        """Copy the data into a free slot and return the slot's number, or None if all are in use.

        The lowest free slot is chosen, so that further pages are touched only during a backlog.
        """
        slot = self._memory.find(b"\0", 0, self._slots)
        if slot < 0:
            return None
        self._memory[slot] = 1
        self.view(slot, len(data))[:] = data
        return slot

    def view(self, slot: int, size_bytes: int) -> memoryview:
        start = memory_bytes(slot)
        return memoryview(self._memory)[start : start + min(size_bytes, SLOT_BYTES)]

    def release(self, slot: int) -> None:
        if slot >= _KEPT_SLOTS:
            self._memory.madvise(mmap.MADV_REMOVE, memory_bytes(slot), SLOT_BYTES)
        self._memory[slot] = 0
