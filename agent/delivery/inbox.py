"""Holds the messages that arrive on the sensor's subscriptions, in bounded memory."""

import threading
from collections import deque
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage, topic_matches_sub

_MAX_RECEIVED = 32
_MAX_RECEIVED_BYTES = 8 << 20
_HEAD_BYTES = 1024


class Incoming(NamedTuple):
    """A message that arrived on a subscription."""

    topic: str
    """Relative to the sensor's root topic."""
    payload: bytes
    """Cut to the first kilobyte if the message is oversized."""
    size_bytes: int
    is_oversized: bool
    is_retained: bool
    """True if the broker replayed the message on subscribing."""


class Inbox:
    """The publisher's thread puts messages in, and the measuring thread takes them."""

    def __init__(self, root: str) -> None:
        self._root, self._lock = root, threading.Lock()
        self._max_bytes: dict[str, int] = {}  # by subscription
        self._received: deque[Incoming] = deque()

    def subscribe(self, topic: str, max_bytes: int) -> None:
        with self._lock:
            self._max_bytes[f"{self._root}/{topic}"] = max_bytes

    def topics(self) -> set[str]:
        with self._lock:
            return set(self._max_bytes)

    def take(self) -> list[Incoming]:
        with self._lock:
            messages = list(self._received)
            self._received.clear()
        return messages

    def put(self, message: MQTTMessage) -> None:
        with self._lock:
            limits = [
                max_bytes
                for pattern, max_bytes in self._max_bytes.items()
                if topic_matches_sub(pattern, message.topic)
            ]
            if not limits:
                return
            size = len(message.payload)
            is_oversized = size > max(limits)
            payload = message.payload[:_HEAD_BYTES] if is_oversized else message.payload
            topic = message.topic.removeprefix(f"{self._root}/")
            self._received.append(
                Incoming(topic, bytes(payload), size, is_oversized, message.retain)
            )
            while len(self._received) > _MAX_RECEIVED or (
                sum(len(each.payload) for each in self._received) > _MAX_RECEIVED_BYTES
            ):
                self._received.popleft()
