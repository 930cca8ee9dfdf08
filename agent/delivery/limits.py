"""What a broker allows, and what is given up by keeping to it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from paho.mqtt.properties import Properties

MAX_IN_FLIGHT = 100
_HEADER_BYTES = 10  # the most that a PUBLISH without properties adds to its topic and payload

Shorten = Callable[[int], tuple[bytes, str]]
"""Given the room in bytes, returns a shorter payload and any loss that health should name."""


class Limits(NamedTuple):
    """The defaults are those of a broker that announces nothing."""

    max_packet_bytes: float = math.inf
    max_in_flight: int = MAX_IN_FLIGHT
    can_retain: bool = True
    qos: int = 1
    """The QoS for messages that must arrive."""

    @classmethod
    def announced(cls, connack: Properties | None) -> "Limits":
        return cls(
            getattr(connack, "MaximumPacketSize", math.inf),
            min(getattr(connack, "ReceiveMaximum", MAX_IN_FLIGHT), MAX_IN_FLIGHT),
            bool(getattr(connack, "RetainAvailable", True)),
            min(getattr(connack, "MaximumQoS", 1), 1),
        )

    @staticmethod
    def packet_bytes(topic: str, payload: bytes) -> int:
        return len(topic.encode()) + len(payload) + _HEADER_BYTES

    def room_bytes(self, topic: str) -> float:
        """The size of the largest payload that the broker takes on this topic."""
        return self.max_packet_bytes - self.packet_bytes(topic, b"")

    def fits(self, topic: str, payload: bytes) -> bool:
        return len(payload) <= self.room_bytes(topic)

    @property
    def packet_limit(self) -> str:
        return f"the broker's packet limit of {self.max_packet_bytes:,.0f} bytes"

    def given_up(self) -> list[str]:
        """What every sensor goes without. The cost of a packet limit depends on its messages."""
        losses = []
        if not self.can_retain:
            losses.append(
                "the broker retains no messages, so subscribers wait for the next ones, and an "
                "offline sensor misses requests"
            )
        if not self.qos:
            losses.append(
                "the broker allows only QoS 0, so subscribers miss results while they are "
                "disconnected, and refusals go unnoticed"
            )
        return losses
