"""Sends the outbox's messages in order, across reconnections, and tracks acknowledgments."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from bandwarden.agent.messages.band import shorter_report
from bandwarden.agent.messages.digest import halves_of_digest

from .batches import Batch, DropPriority, Message
from .client import Session
from .limits import Limits
from .outbox import Outbox

_RETRY_REFUSED_S = 600.0
_MAX_SUSPECT_DROPS = 3
_SEND_DELAY_S = (
    0.25,
    8.0,
)  # the shortest and the longest delay before sending, after a disconnection
_log = logging.getLogger(__name__)


@dataclass
class _PendingBatch:
    """A batch that is being sent. `unanswered` is keyed by each message's index in the batch."""

    batch: Batch
    unanswered: dict[int, Message]
    refused: list[Message]


_Item = tuple[_PendingBatch, int]


class OutboxSender:
    """Keeps its own queue of unacknowledged messages.

    paho's queue is discarded with each connection, so that nothing in it can block the next one.
    """

    def __init__(self, outbox: Outbox, root: str, on_retained: Callable[[str], None]) -> None:
        self._outbox, self._root, self._on_retained = outbox, root, on_retained
        self._waiting: deque[_Item] = deque()
        self._in_flight: dict[int, _Item] = {}  # by packet id
        # After a disconnection, how long the next connection must last before sending.
        self._send_delay_s = 0.0
        # Connections in a row that outlasted the delay, and ended at the same message.
        self._suspect_drops = 0
        self._connected_s: float | None = None
        self._sent_s = 0.0
        self._retry_s = 0.0
        self._is_retrying = False
        self._last_refusal = ""
        self.given_up: dict[str, str] = {}
        """By topic, what the packet limit has cost its latest band report."""

    @property
    def is_waiting(self) -> bool:
        return bool(self._in_flight)

    def problem(self) -> str | None:
        if not (self._last_refusal and self._outbox.refused):
            return None
        return f"some results or alerts are refused ({self._last_refusal}), and stay in the outbox"

    def send(self, session: Session) -> None:
        now_s = time.monotonic()
        self._connected_s = self._connected_s or now_s
        if now_s < self._connected_s + self._send_delay_s:
            return
        limits = session.limits
        room = 1 if self._send_delay_s else limits.max_in_flight
        while len(self._in_flight) < room and (self._waiting or self._fetch()):
            pending, index = item = self._waiting.popleft()
            message = pending.unanswered[index]
            topic = f"{self._root}/{message.topic}"
            payload = self._fitted(topic, message, limits)
            if not limits.fits(topic, payload):
                if not self._divide(item):
                    self._finish(item, f"over {limits.packet_limit}")
                continue
            # A retried result must not replace a newer one as the retained message.
            retain = limits.can_retain and message.priority != DropPriority.ALERT
            retain &= not pending.batch.is_refused
            packet_id = session.client.publish(topic, payload, limits.qos, retain).mid
            if not limits.qos:  # nothing acknowledges the message itself
                packet_id = session.request_receipt(self._root)
            self._in_flight[packet_id], self._sent_s = item, now_s
            if retain:
                self._on_retained(message.topic)

    def answered(self, packet_id: int, refusal: str | None) -> bool:
        """Records the broker's answer. Returns False if the packet was not from the outbox."""
        if item := self._in_flight.pop(packet_id, None):
            self._suspect_drops, self._send_delay_s = 0, 0.0
            self._finish(item, refusal)
        return item is not None

    def disconnected(self) -> None:
        """Requeues the messages in flight, and finds one that makes the broker disconnect.

        Some brokers refuse a message by closing the connection, which looks like a bad link. So the
        next message is sent alone, after a delay that doubles each time. It counts as refused only
        if several connections in a row outlast the delay and end soon after it is sent.
        """
        items, self._connected_s = list(self._in_flight.values()), None
        self._in_flight.clear()
        is_suspect = bool(items) and time.monotonic() < self._sent_s + self._send_delay_s
        self._suspect_drops = self._suspect_drops + 1 if is_suspect else 0
        self._send_delay_s = (
            min(max(2 * self._send_delay_s, _SEND_DELAY_S[0]), _SEND_DELAY_S[1]) if items else 0.0
        )
        if self._suspect_drops >= _MAX_SUSPECT_DROPS:
            self._suspect_drops, self._send_delay_s = 0, _SEND_DELAY_S[0]
            self._finish(items.pop(0), "it closes the connection")
        self._waiting.extendleft(reversed(items))

    def close(self) -> None:
        """Settles partly sent batches, so that the next start repeats no acknowledged message."""
        for pending in {id(pending): pending for pending, _ in self._waiting}.values():
            left = [*pending.refused, *pending.unanswered.values()]
            self._outbox.acknowledge(pending.batch, left, pending.batch.is_refused)

    def _fitted(self, topic: str, message: Message, limits: Limits) -> bytes:
        """Shortens a band report that is too large, as no later one would be any smaller."""
        self.given_up.pop(topic, None)
        if limits.fits(topic, message.payload) or not message.topic.startswith("band/"):
            return message.payload
        self.given_up[topic] = f"band reports are shortened, because of {limits.packet_limit}"
        return shorter_report(message.payload, int(limits.room_bytes(topic)))

    def _divide(self, item: _Item) -> bool:
        """Queues a digest as two messages in its place, or returns False."""
        pending, index = item
        message, spare = pending.unanswered[index], max(pending.unanswered) + 1
        if message.topic != "digest" or not (halves := halves_of_digest(message.payload)):
            return False
        for place, payload in zip((index, spare), halves, strict=True):
            pending.unanswered[place] = message._replace(payload=payload)
        self._waiting.extendleft([(pending, spare), item])
        return True

    def _fetch(self) -> bool:
        while batch := self._outbox.take() or self._take_refused():
            if messages := batch.messages():
                pending = _PendingBatch(batch, dict(enumerate(messages)), [])
                self._waiting.extend((pending, index) for index in pending.unanswered)
                return True
            self._outbox.discard_damaged(batch)
            self._is_retrying &= not batch.is_refused
        return False

    def _take_refused(self) -> Batch | None:
        """Takes one refused batch at a time, and pauses after a refusal, as data may be metered."""
        if self._is_retrying or time.monotonic() < self._retry_s:
            return None
        batch = self._outbox.take(is_refused=True)
        self._is_retrying = batch is not None
        return batch

    def _finish(self, item: _Item, refusal: str | None) -> None:
        pending, index = item
        message = pending.unanswered.pop(index)
        if refusal:
            pending.refused.append(message)
            self._retry_s = time.monotonic() + _RETRY_REFUSED_S
            if refusal != self._last_refusal:
                self._last_refusal = refusal
                _log.warning(
                    "the broker refuses %s (%s): check its access rules and limits; such "
                    "messages stay in the outbox and are offered again",
                    f"{self._root}/{message.topic}",
                    refusal,
                )
        if not pending.unanswered:
            self._is_retrying &= not pending.batch.is_refused
            self._outbox.acknowledge(pending.batch, pending.refused)
