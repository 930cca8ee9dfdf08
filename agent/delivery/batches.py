"""Messages as the outbox keeps them: one interval's together, compressed."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import msgspec


class DropPriority(IntEnum):
    """A full outbox drops the least first."""

    ROUTINE = 0
    VIOLATION = 1
    ALERT = 2


class Message(NamedTuple):
    topic: str
    """Under the sensor's own."""
    payload: bytes
    priority: DropPriority


_DECODER = msgspec.msgpack.Decoder(list[Message])


@dataclass(eq=False)
class Batch:
    packed: bytes
    count: int
    lowest_priority: int
    is_refused: bool = False
    id: int | None = None
    """Once it is on disk."""

    @classmethod
    def of(cls, messages: Sequence[Message], is_refused: bool = False) -> "Batch":
        packed = zlib.compress(msgspec.msgpack.encode(messages))
        return cls(packed, len(messages), min(m.priority for m in messages), is_refused)

    def messages(self) -> list[Message]:
        """None if the checksum shows damage, which SQLite does not notice inside a value."""
        try:
            return _DECODER.decode(zlib.decompress(self.packed))
        except (zlib.error, msgspec.DecodeError, TypeError):
            return []

    def thinned(self) -> "Batch | None":
        """Without its messages of the least worth."""
        kept = [message for message in self.messages() if message.priority > self.lowest_priority]
        return Batch.of(kept, self.is_refused) if kept else None

    def in_epoch(self, old: str, new: str) -> "Batch":
        before, after = (f'"epoch":"{epoch}"'.encode() for epoch in (old, new))
        return Batch.of(
            [m._replace(payload=m.payload.replace(before, after)) for m in self.messages()]
        )
