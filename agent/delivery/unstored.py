"""Sends the messages that bypass the outbox, within the broker's limits."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from .client import Session
from .limits import Limits, Shorten
from .packet_limit import PacketLimitFinder

_MAX_TRANSIENT = 64
_REPEAT_FOREIGN_S = 300.0  # Home Assistant's discovery is large, and rarely needed


class Unstored(NamedTuple):
    """A message that is kept only in memory."""

    topic: str
    """The whole topic."""
    payload: bytes
    shorten: Shorten | None = None
    """Used if the payload is too large for the broker."""
    may_be_retained: bool = True


class UnstoredSender:
    """Any thread may add messages. The other methods are for the publisher's thread."""

    def __init__(self, root: str, repeat_s: float, on_retained: Callable[[str], None]) -> None:
        """If the broker retains nothing, the sensor's state is repeated every `repeat_s`."""
        self._root, self._repeat_s, self._on_retained = f"{root}/", repeat_s, on_retained
        self._lock = threading.Lock()
        self._state: dict[str, Unstored] = {}
        self._changed: dict[str, Unstored] = {}
        self._offered: dict[str, Unstored] = {}
        self._transient: deque[Unstored] = deque(maxlen=_MAX_TRANSIENT)
        self._repeat_at_s: dict[str, float] = {}
        self._limits: Limits | None = None  # under which the state was last sent
        self.finder = PacketLimitFinder(root)
        self.given_up: dict[str, str] = {}
        """By topic, what the packet limit has cost its latest message."""

    def add_state(self, message: Unstored) -> None:
        with self._lock:
            self._state[message.topic] = self._changed[message.topic] = message

    def add_offer(self, message: Unstored) -> None:
        with self._lock:
            self._offered[message.topic] = message

    def add_transient(self, message: Unstored) -> None:
        self._transient.append(message)

    def send(
        self, session: Session, is_outbox_empty: bool, renumbered: Callable[[bytes], bytes]
    ) -> bool:
        """Returns True if no message is left.

        It stops when the socket is full, because paho would queue without limit.
        """
        limits = self.finder.limits_of(session)
        self._queue_repeats(limits)
        while not session.client.want_write():
            with self._lock:
                latest = self._changed or (self._offered if is_outbox_empty else {})
                if self._transient and not self._changed:
                    message, retain = self._transient.popleft(), False
                elif latest:
                    message = latest.pop(next(iter(latest)))
                    retain = limits.can_retain and message.may_be_retained
                else:
                    return True
            message = message._replace(payload=renumbered(message.payload))
            if (payload := self._fitted(message, limits)) is not None:
                with suppress(ValueError):  # a topic that MQTT does not allow
                    session.client.publish(message.topic, payload, retain=retain)
                    self.finder.sent(session, message.topic, payload)
                    if retain:
                        self._on_retained(message.topic.removeprefix(self._root))
        return False

    def disconnected(self) -> None:
        self._limits = None
        self.finder.disconnected()

    def _queue_repeats(self, limits: Limits) -> None:
        with self._lock:
            if limits != self._limits:
                self._limits, self.given_up = limits, {}
                self._changed |= self._state
            if limits.can_retain:
                return
            now_s = time.monotonic()
            for topic, message in self._state.items():
                if now_s >= self._repeat_at_s.get(topic, -math.inf) or topic in self._changed:
                    every_s = self._repeat_s if topic.startswith(self._root) else _REPEAT_FOREIGN_S
                    self._changed[topic], self._repeat_at_s[topic] = message, now_s + every_s

    def _fitted(self, message: Unstored, limits: Limits) -> bytes | None:
        """Returns the payload, shortened if need be, or None. Notes what that gives up."""
        topic, payload, loss = message.topic, message.payload, ""
        if message.shorten and not limits.fits(topic, payload):
            payload, loss = message.shorten(int(limits.room_bytes(topic)))
        if not (fits := limits.fits(topic, payload)):
            own = topic.removeprefix(self._root)
            loss = f"some {'spectrum' if own.startswith('spectrum/') else own} messages are dropped"
        if loss:
            self.given_up[topic] = f"{loss}, because of {limits.packet_limit}"
        else:
            self.given_up.pop(topic, None)
        return payload if fits else None
