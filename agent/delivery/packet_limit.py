"""Finds the packet limit of an MQTT 3.1.1 broker, which only closes the connection.

Without this, a large message that is sent again after each reconnection would end them all.
"""

import math
import time

from .client import Session
from .limits import Limits

_SAFE_BYTES = 1024
_DROPS_AS_EVIDENCE = 3
_TRUSTED_S = 3600.0  # a bad link can look the same, and the broker's limit may be raised


class PacketLimitFinder:
    """Asks for a receipt after each packet that is larger than any that has arrived."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._unconfirmed: dict[int, int] = {}  # sizes, by the packet id of the receipt
        self._arrived_bytes, self._drops = _SAFE_BYTES, 0
        self._limit_bytes, self._expires_s = math.inf, math.inf

    @property
    def is_waiting(self) -> bool:
        return bool(self._unconfirmed)

    def limits_of(self, session: Session) -> Limits:
        if time.monotonic() > self._expires_s:
            self._limit_bytes, self._expires_s, self._drops = math.inf, math.inf, 0
        if session.is_v5:
            return session.limits
        return session.limits._replace(max_packet_bytes=self._limit_bytes)

    def sent(self, session: Session, topic: str, payload: bytes) -> None:
        size_bytes = Limits.packet_bytes(topic, payload)
        if not session.is_v5 and size_bytes > self._arrived_bytes:
            self._unconfirmed[session.request_receipt(self._root)] = size_bytes

    def answered(self, packet_id: int) -> None:
        self._arrived_bytes = max(self._arrived_bytes, self._unconfirmed.pop(packet_id, 0))

    def disconnected(self) -> None:
        """If connections keep ending on a large packet, takes half its size as the limit."""
        if size_bytes := max(self._unconfirmed.values(), default=0):
            self._drops += 1
            if self._drops >= _DROPS_AS_EVIDENCE:
                self._limit_bytes = max(self._arrived_bytes, size_bytes // 2)
                self._expires_s = time.monotonic() + _TRUSTED_S
        else:
            self._drops, self._arrived_bytes = 0, _SAFE_BYTES  # it may restart with a lower limit
        self._unconfirmed.clear()
