"""Hands the outbox's messages to one connection after another, in order."""

import logging
import time
from collections import deque
from dataclasses import dataclass

from .batches import Batch, DropPriority, Message
from .client import Session
from .outbox import Outbox

_RETRY_REFUSED_S = 600.0
_MOST_STRIKES = 3
_QUIET_S = (0.25, 8.0)
_HEADER_BYTES = 10
_log = logging.getLogger(__name__)


@dataclass
class _Parcel:
    batch: Batch
    unanswered: dict[int, Message]
    refused: list[Message]


_Item = tuple[_Parcel, int]


class OutboxSender:
    """paho's own queue dies with each connection, so that nothing in it can block the next."""

    def __init__(self, outbox: Outbox, root: str) -> None:
        self._outbox, self._root = outbox, root
        self._waiting: deque[_Item] = deque()
        self._in_flight: dict[int, _Item] = {}  # by packet id
        self._quiet_s = 0.0  # after a loss, how long a connection must last before it gets one
        self._strikes = 0  # connections in a row that lasted so, and ended at the same message
        self._connected_s: float | None = None
        self._sent_s = 0.0
        self._retry_s = 0.0
        self._is_retrying = False
        self._complaint = ""

    def send(self, session: Session) -> None:
        now_s = time.monotonic()
        self._connected_s = self._connected_s or now_s
        if now_s < self._connected_s + self._quiet_s:
            return
        room = 1 if self._quiet_s else session.most_in_flight
        while len(self._in_flight) < room and (self._waiting or self._fetch()):
            parcel, index = item = self._waiting.popleft()
            message = parcel.unanswered[index]
            topic = f"{self._root}/{message.topic}"
            if not fits(session, topic, message.payload):
                self._conclude(item, "too large")
                continue
            # A late result must not replace a newer one as the retained.
            retain = session.can_retain and message.priority != DropPriority.ALERT
            retain &= not parcel.batch.is_refused
            self._in_flight[session.client.publish(topic, message.payload, 1, retain).mid] = item
            self._sent_s = now_s

    def answered(self, packet_id: int, refusal: str | None) -> bool:
        """False if the packet was not the courier's."""
        if item := self._in_flight.pop(packet_id, None):
            self._strikes, self._quiet_s = 0, 0.0
            self._conclude(item, refusal)
        return item is not None

    def disconnected(self) -> None:
        """Some brokers refuse by hanging up at once, which a bad link does too.

        So the next message goes alone, after a quiet time that doubles. It is the culprit only if
        the connections outlast each of these, and end soon after it is sent.
        """
        items, self._connected_s = list(self._in_flight.values()), None
        self._in_flight.clear()
        is_singled_out = bool(items) and time.monotonic() < self._sent_s + self._quiet_s
        self._strikes = self._strikes + 1 if is_singled_out else 0
        self._quiet_s = min(max(2 * self._quiet_s, _QUIET_S[0]), _QUIET_S[1]) if items else 0.0
        if self._strikes >= _MOST_STRIKES:
            self._strikes, self._quiet_s = 0, _QUIET_S[0]
            self._conclude(items.pop(0), "it hangs up")
        self._waiting.extendleft(reversed(items))

    def close(self) -> None:
        """So that the next start does not repeat what was acknowledged of a batch."""
        for parcel in {id(parcel): parcel for parcel, _ in self._waiting}.values():
            left = [*parcel.refused, *parcel.unanswered.values()]
            self._outbox.settle(parcel.batch, left, parcel.batch.is_refused)

    def _fetch(self) -> bool:
        while batch := self._outbox.take() or self._take_refused():
            if messages := batch.messages():
                parcel = _Parcel(batch, dict(enumerate(messages)), [])
                self._waiting.extend((parcel, index) for index in parcel.unanswered)
                return True
            self._outbox.write_off(batch)
            self._is_retrying &= not batch.is_refused
        return False

    def _take_refused(self) -> Batch | None:
        """One at a time, and no more after a refusal: the link may be metered."""
        if self._is_retrying or time.monotonic() < self._retry_s:
            return None
        batch = self._outbox.take(is_refused=True)
        self._is_retrying = batch is not None
        return batch

    def _conclude(self, item: _Item, refusal: str | None) -> None:
        parcel, index = item
        message = parcel.unanswered.pop(index)
        if refusal:
            parcel.refused.append(message)
            self._retry_s = time.monotonic() + _RETRY_REFUSED_S
            if refusal != self._complaint:
                self._complaint = refusal
                _log.warning(
                    "the broker refuses %s (%s): check its access rules and limits; such "
                    "messages stay in the outbox and are offered again",
                    f"{self._root}/{message.topic}",
                    refusal,
                )
        if not parcel.unanswered:
            self._is_retrying &= not parcel.batch.is_refused
            self._outbox.settle(parcel.batch, parcel.refused)


def fits(session: Session, topic: str, payload: bytes) -> bool:
    return len(topic.encode()) + len(payload) + _HEADER_BYTES <= session.most_packet_bytes
