"""One end of the connection to a child: small messages on a socket, bulk data in shared memory."""

import mmap
import select
import socket
from typing import Any

from msgspec import Struct, msgpack

from bandwarden.core.base.errors import InputError

SLOT_BYTES = 2**18
_TABLE_BYTES = mmap.PAGESIZE  # a byte for each slot, set while it is in use
_LONGEST_MESSAGE_BYTES = 2**16


class SetupError(InputError):
    """Waiting will not mend it: a library is missing, or the device cannot do as it is told."""


class Message(Struct, frozen=True, tag=True, array_like=True):
    pass


class Job(Message, frozen=True):
    """A child's first message; its second is the argument. Names are `module:name`."""

    work: str
    argument_type: str


class Failure(Message, frozen=True):
    """A child's last message."""

    problem: str
    is_lasting: bool


def name_of(named: Any) -> str:
    return f"{named.__module__}:{named.__qualname__}"


def memory_bytes(slots: int) -> int:
    return _TABLE_BYTES + slots * SLOT_BYTES


def decoder(kind: Any) -> "msgpack.Decoder[Any]":
    return msgpack.Decoder(kind, dec_hook=lambda subclass, value: subclass(value))


class Link:
    def __init__(self, connection: socket.socket, memory_fd: int) -> None:
        self.connection = connection
        self._memory = mmap.mmap(memory_fd, 0)
        self._slots = (len(self._memory) - _TABLE_BYTES) // SLOT_BYTES

    def send(self, message: Struct) -> None:
        self.connection.send(msgpack.encode(message, enc_hook=float))  # such as `Hertz`

    def receive(self) -> bytes:
        """Empty once the other end is gone."""
        try:
            return self.connection.recv(_LONGEST_MESSAGE_BYTES)
        except ConnectionResetError:  # comes before what it sent last
            return self.connection.recv(_LONGEST_MESSAGE_BYTES)

    def is_spoken_to(self, within_s: float) -> bool:
        """Whether `receive` would return at once."""
        return bool(select.select([self.connection], [], [], within_s)[0])

    def store(self, data: memoryview) -> int | None:
        """In the lowest free slot, so that pages are used only for a backlog. None if all are."""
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
        self._memory[slot] = 0
