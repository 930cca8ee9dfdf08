"""Asks the broker, once after each start, whether the stored numbering is still the latest.

A disk image that is written back to its own card leaves no other trace.
"""

import time
from contextlib import suppress

import msgspec
from paho.mqtt.client import MQTTMessage

from .client import Session
from .numbering import Published
from .outbox import Outbox

_QUIET_S = 0.1  # some brokers send retained messages after later acknowledgments
_PATIENCE_S = 10.0
_MAX_ATTEMPTS = 3  # some brokers close the connection at a subscription that they forbid
_DECODER = msgspec.json.Decoder(Published)


class NumberingCheck:
    """Reads the retained results before the sensor replaces any. For the publisher's thread."""

    def __init__(self, outbox: Outbox, root: str) -> None:
        self._outbox, self._prefix = outbox, f"{root}/result/"
        self._retained: dict[str, Published] = {}
        self._attempts = 0
        self._packet_id: int | None = None
        self._heard_s = self._wait_s = 0.0

    def connected(self, session: Session) -> None:
        if self._outbox.is_confirmed:
            return
        self._attempts += 1
        self._heard_s, self._wait_s = time.monotonic(), 0.0
        if session.limits.can_retain and self._attempts <= _MAX_ATTEMPTS:
            session.client.subscribe(topic := f"{self._prefix}+")
            self._packet_id, self._wait_s = session.client.unsubscribe(topic)[1], _PATIENCE_S

    def note(self, message: MQTTMessage) -> None:
        if not self._outbox.is_confirmed and message.topic.startswith(self._prefix):
            self._heard_s = time.monotonic()
            with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
                self._retained[message.topic] = _DECODER.decode(message.payload)

    def answered(self, packet_id: int) -> None:
        if packet_id == self._packet_id:
            self._packet_id, self._heard_s, self._wait_s = None, time.monotonic(), _QUIET_S

    def is_done(self) -> bool:
        """Whether results may be sent. Call it often while connected."""
        if not self._outbox.is_confirmed and time.monotonic() >= self._heard_s + self._wait_s:
            self._outbox.confirm(list(self._retained.values()))
            self._retained.clear()
        return self._outbox.is_confirmed
