"""The outbox's unit of storage: the messages of one interval, compressed together."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import msgspec


class DropPriority(IntEnum):
    """The order in which a full outbox drops messages: the lowest value goes first."""

    ROUTINE = 0
    VIOLATION = 1
    ALERT = 2


class Message(NamedTuple):
    """One MQTT message. The order of the fields is part of the stored format."""

    topic: str
    """Relative to the sensor's root topic."""
    payload: bytes
    priority: DropPriority


_DECODER = msgspec.msgpack.Decoder(list[Message])


@dataclass(eq=False)
class Batch:
    """Messages that are stored together, as compressed MessagePack."""

    packed: bytes
    count: int
    lowest_priority: int
    is_refused: bool = False
    id: int | None = None
    """The row id, or None until the batch is on disk."""

    @classmethod
    def of(cls, messages: Sequence[Message], is_refused: bool = False) -> "Batch":
        packed = zlib.compress(msgspec.msgpack.encode(messages))
        return cls(packed, len(messages), min(m.priority for m in messages), is_refused)

    def messages(self) -> list[Message]:
        """Unpacks the messages, or returns an empty list if the data is damaged.

        zlib's checksum finds damage inside a value, which SQLite does not notice.
        """
        try:
            return _DECODER.decode(zlib.decompress(self.packed))
        except (zlib.error, msgspec.DecodeError, TypeError):
            return []

    def without_lowest_priority(self) -> "Batch | None":
        """Returns the batch without its messages of the lowest priority, or None if none remain."""
        kept = [message for message in self.messages() if message.priority > self.lowest_priority]
        return Batch.of(kept, self.is_refused) if kept else None

    def rewrite(self, change: Callable[[bytes], bytes]) -> None:
        """Applies `change` to every payload. A damaged batch stays as it is."""
        if changed := [m._replace(payload=change(m.payload)) for m in self.messages()]:
            self.packed = Batch.of(changed).packed
