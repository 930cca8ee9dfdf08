"""The daemon's connection to the broker.

Only the publisher's thread calls paho, and no method but `close` waits for that thread.
"""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage, topic_matches_sub
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.core.base.errors import InputError

from .client import Connector, Session, close_socket, poll
from .outbox import Outbox
from .sender import OutboxSender, fits
from .wakeup import Wakeup

_ONLINE, _OFFLINE = b'{"state":"online"}', b'{"state":"offline"}'
_RETRY_S = (0.25, 15.0)  # the shortest and the longest pause before reconnecting
_POLL_S, _IDLE_POLL_S = 0.1, 1.0
_DRAIN_S = 3.0
_BACKOFF_RESET_S = 10.0  # after an attempt that lasted longer than this, the backoff starts over
_MAX_RECEIVED = 32
_MAX_RECEIVED_BYTES = 8 << 20
_MAX_TRANSIENT = 64
_HEAD_BYTES = 1024
_log = logging.getLogger(__name__)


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


class Publisher:
    """Publishes and receives the sensor's messages. Topics are relative to its root topic."""

    def __init__(self, mqtt: MqttTable, sensor_id: str, folder: Path, outbox: Outbox) -> None:
        self._outbox = outbox
        self.root = f"{mqtt.prefix}/{sensor_id}"
        self._connector = Connector(mqtt, folder)
        self._sender = OutboxSender(outbox, self.root)
        self._lock, self._wakeup = threading.Lock(), Wakeup()
        self._subscriptions: dict[str, int] = {}
        self._received: deque[Incoming] = deque()
        self._retained: dict[str, bytes] = {}
        self._changed: dict[str, bytes] = {}
        self._transient: deque[tuple[str, bytes]] = deque(maxlen=_MAX_TRANSIENT)
        self._offered: dict[str, bytes] = {}
        self._answers: queue.SimpleQueue[tuple[int, ReasonCode]] = queue.SimpleQueue()
        self._last_problem = ""
        self._is_closing, self._is_closed = threading.Event(), threading.Event()
        self.is_connected = self._has_answered = self._is_paused = False
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        self._thread.start()

    def subscribe(self, topic: str, max_bytes: int) -> None:
        """Subscribes now and after each reconnection. The topic may contain wildcards."""
        with self._lock:
            self._subscriptions[f"{self.root}/{topic}"] = max_bytes
        self._wakeup.notify()

    def received(self) -> list[Incoming]:
        """Returns the messages since the last call. If too many arrive, the oldest are dropped."""
        with self._lock:
            messages = list(self._received)
            self._received.clear()
        return messages

    def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Publishes a message without storing it in the outbox.

        The latest retained message of each topic is sent again after a reconnection.
        """
        if retain:
            self.retain_anywhere(f"{self.root}/{topic}", payload)
        else:
            self._transient.append((f"{self.root}/{topic}", payload))
            self._wakeup.notify()

    def retain_anywhere(self, whole_topic: str, payload: bytes) -> None:
        """Publishes a retained message on a topic that may lie outside the sensor's root."""
        with self._lock:
            self._retained[whole_topic] = self._changed[whole_topic] = payload
            if not payload:  # an empty payload clears the topic, and need not be sent again
                del self._retained[whole_topic]
        self._wakeup.notify()

    def offer(self, topic: str, payload: bytes) -> None:
        """Publishes a retained message once, as soon as no result is waiting.

        A newer message for the same topic replaces one that has not been sent.
        """
        with self._lock:
            self._offered[f"{self.root}/{topic}"] = payload
        self._wakeup.notify()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Holds back the outbox's messages for the duration of the `with` block."""
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = False
            self._wakeup.notify()

    def check(self) -> None:
        """Raises if the publisher's thread has died, so that the daemon exits and is restarted."""
        if not self._thread.is_alive():
            raise RuntimeError("the publisher's thread has ended")

    def close(self) -> None:
        """Delivers what it can in a few seconds, then publishes `offline` and disconnects."""
        self._is_closing.set()
        self._wakeup.notify()
        self._thread.join(_DRAIN_S)
        self._is_closed.set()
        # It may be stuck connecting, in which case it has nothing in flight.
        self._thread.join(5 * _POLL_S)
        self._wakeup.close()
        if left := self._outbox.depth + self._outbox.refused:
            _log.warning("%d results stay in the outbox for the next start", left)

    def _run(self) -> None:
        pause_s = _RETRY_S[0]
        while not self._is_closed.is_set():
            began_s = time.monotonic()
            if self._connect_and_serve():
                break
            if time.monotonic() > began_s + _BACKOFF_RESET_S or self._has_answered:
                pause_s = _RETRY_S[0]
            if not self._is_closing.is_set():
                self._is_closing.wait(pause_s)
            elif not self._outbox.depth or self._is_closed.wait(_RETRY_S[0]):
                break
            pause_s = min(2 * pause_s, _RETRY_S[1])
        self._sender.close()

    def _connect_and_serve(self) -> bool:
        """Serves one connection. Returns True if it ended in an orderly shutdown."""
        self._has_answered = False
        try:
            will = (f"{self.root}/status", _OFFLINE)
            session = self._connector.connect(self.root.replace("/", "-"), will)
        except InputError as error:
            self._report_problem(str(error))
            return False
        version = "5" if session.client.protocol == MQTTProtocolVersion.MQTTv5 else "3.1.1"
        _log.info("connected to %s with MQTT %s", self._connector.broker, version)
        self._last_problem, self.is_connected = "", True
        is_done = not self._is_closed.is_set() and self._serve(session)
        self.is_connected = False
        self._forward_answers()
        self._sender.disconnected()
        close_socket(session.client)
        if not is_done:
            self._report_problem(f"lost {self._connector.broker}")
        return is_done

    def _serve(self, session: Session) -> bool:
        client, subscribed = session.client, set[str]()
        client.on_publish = lambda _c, _d, mid, reason, _p: self._answers.put((mid, reason))
        client.on_message = self._on_message
        client.publish(f"{self.root}/status", _ONLINE, retain=session.can_retain)
        with self._lock:
            self._changed |= self._retained
        while not self._is_closed.is_set():
            with self._lock:
                wanted = self._subscriptions.keys() - subscribed
            for topic in wanted:
                client.subscribe(topic, qos=1)
            subscribed |= wanted
            is_closing = self._is_closing.is_set()
            if not self._is_paused:
                self._sender.send(session)
            is_flushed = self._send_unstored(session)
            if is_closing and is_flushed and not self._outbox.depth:
                break
            self._wakeup.wait(client, _POLL_S if is_closing or self._outbox.depth else _IDLE_POLL_S)
            is_open = poll(client, 0)
            self._forward_answers()
            if not is_open:
                return False
        # At QoS 0, this message cannot be held up behind unacknowledged results.
        client.publish(f"{self.root}/status", _OFFLINE, retain=session.can_retain)
        client.disconnect()
        return True

    def _send_unstored(self, session: Session) -> bool:
        """Sends the messages that bypass the outbox, and returns True if none is left.

        It stops when the socket is full, because paho would queue without limit.
        """
        while not session.client.want_write():
            with self._lock:
                latest = self._changed or ({} if self._outbox.depth else self._offered)
                if self._transient and not self._changed:
                    (topic, payload), retain = self._transient.popleft(), False
                elif latest:
                    topic, retain = next(iter(latest)), session.can_retain
                    payload = latest.pop(topic)
                else:
                    return True
            if fits(session, topic, payload):
                with suppress(ValueError):  # a topic that MQTT does not allow
                    session.client.publish(topic, payload, retain=retain)
        return False

    def _forward_answers(self) -> None:
        while not self._answers.empty():
            packet_id, reason = self._answers.get()
            refusal = str(reason) if reason.is_failure else None
            self._has_answered |= self._sender.answered(packet_id, refusal)

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        with self._lock:
            limits = [
                max_bytes
                for pattern, max_bytes in self._subscriptions.items()
                if topic_matches_sub(pattern, message.topic)
            ]
            if not limits:
                return
            size = len(message.payload)
            is_oversized = size > max(limits)
            payload = message.payload[:_HEAD_BYTES] if is_oversized else message.payload
            topic = message.topic.removeprefix(f"{self.root}/")
            self._received.append(
                Incoming(topic, bytes(payload), size, is_oversized, message.retain)
            )
            while len(self._received) > _MAX_RECEIVED or (
                sum(len(each.payload) for each in self._received) > _MAX_RECEIVED_BYTES
            ):
                self._received.popleft()

    def _report_problem(self, problem: str) -> None:
        if problem != self._last_problem:
            _log.warning("%s; results wait in the outbox", problem)
        self._last_problem = problem
