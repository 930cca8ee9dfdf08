"""Moves results from the outbox to the broker, and publishes spectra, status and health.

paho's thread only reports what happened. The outbox is touched by the caller's thread alone.
"""

import logging
import queue
import sys
import time
from typing import Any

import msgspec
from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from .broker_url import parse_broker_url
from .config import Config
from .health import Health
from .mqtt_client import new_client
from .outbox import Outbox
from .spectrum_message import Spectrum

_ONLINE, _OFFLINE = b'{"state":"online"}', b'{"state":"offline"}'
_MOST_IN_FLIGHT = 100
_DRAIN_S = 3.0
_POLL_S = 0.01
_log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, config: Config, outbox: Outbox) -> None:
        self._outbox = outbox
        self._root = f"{config.mqtt.prefix}/{config.sensor.id}"
        self._broker = parse_broker_url(config.mqtt.url)
        self._acknowledged: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._in_flight: dict[int, int] = {}  # outbox id by MQTT packet id
        self._last_sent_id = 0
        self._spectra: dict[str, Spectrum] = {}  # only the latest is worth sending
        self._health: Health | None = None
        self._sent_health: Health | None = None
        self._complaint = ""
        self._closing = False

        ca_file = config.folder / config.mqtt.ca_file if config.mqtt.ca_file else None
        self._client = new_client(self._broker, self._root.replace("/", "-"), ca_file)
        self._client.will_set(f"{self._root}/status", _OFFLINE, qos=1, retain=True)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        self._client.on_publish = lambda _client, _data, mid, *_: self._acknowledged.put(mid)
        self._client.loop_start()

    def offer(self, spectrum: Spectrum) -> None:
        self._spectra[spectrum.license] = spectrum

    def report(self, health: Health) -> None:
        self._health = health

    def pump(self) -> None:
        """Never waits for the network."""
        mids = [self._acknowledged.get() for _ in range(self._acknowledged.qsize())]
        if delivered := [self._in_flight.pop(mid) for mid in mids if mid in self._in_flight]:
            self._outbox.remove(delivered)
        if not self._client.is_connected():
            self._sent_health = None  # the broker may come back without it
            return
        if self._health is not self._sent_health:
            self._sent_health = self._health
            payload = msgspec.json.encode(self._health)
            self._client.publish(f"{self._root}/health", payload, retain=True)
        # paho resends what is in flight after a reconnection, so each is handed over once.
        if self._outbox.depth > len(self._in_flight):
            room = _MOST_IN_FLIGHT - len(self._in_flight)
            for message in self._outbox.after(self._last_sent_id, room):
                topic = f"{self._root}/{message.topic}"
                sent = self._client.publish(topic, message.payload, qos=1, retain=True)
                self._in_flight[sent.mid] = self._last_sent_id = message.id
        while self._spectra:
            license_id, spectrum = self._spectra.popitem()
            topic = f"{self._root}/spectrum/{license_id}"
            self._client.publish(topic, msgspec.json.encode(spectrum), retain=True)

    def close(self) -> None:
        """Deliver what a few seconds allow, then say goodbye: the will is for accidents only."""
        try:
            deadline_s = time.monotonic() + _DRAIN_S
            self.pump()
            while self._outbox.depth and time.monotonic() < deadline_s:
                self.pump()
                time.sleep(_POLL_S)
            if self._outbox.depth:
                _log.warning("%d results stay in the outbox for the next start", self._outbox.depth)
        finally:
            self._closing = True
            if self._client.is_connected():
                # At QoS 0 it cannot be held behind unacknowledged results.
                self._client.publish(f"{self._root}/status", _OFFLINE, retain=True)
            self._client.disconnect()
            self._client.loop_stop()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        if reason.is_failure:
            self._complain(f"{self._broker} refused the connection ({reason}); check mqtt.url")
            return
        self._complaint = ""
        _log.info("connected to %s", self._broker)
        client.publish(f"{self._root}/status", _ONLINE, retain=True)

    def _on_connect_fail(self, *_: Any) -> None:
        # paho passes no reason, but calls this while it handles the exception.
        self._complain(f"cannot reach {self._broker} ({sys.exception()})")

    def _on_disconnect(self, *_: Any) -> None:
        if not self._closing and not self._complaint:
            self._complain(f"lost {self._broker}")

    def _complain(self, complaint: str) -> None:
        if complaint != self._complaint:
            _log.warning("%s; results wait in the outbox", complaint)
        self._complaint = complaint
