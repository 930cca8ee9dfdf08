"""The daemon's connection to the broker.

Only the publisher's thread calls paho, and no method but `close` waits for that thread.
"""

import logging
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from paho.mqtt.client import DisconnectFlags, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.core.base.errors import InputError

from .client import Connector, Session, close_socket, poll
from .evictions import Evictions
from .inbox import Inbox, Incoming
from .limits import Shorten
from .numbering_check import NumberingCheck
from .outbox import Outbox
from .retained import RetainedLicenses
from .sender import OutboxSender
from .unstored import Unstored, UnstoredSender
from .wakeup import Wakeup

_ONLINE, _OFFLINE = b'{"state":"online"}', b'{"state":"offline"}'
_RETRY_S = (0.25, 15.0)  # the shortest and the longest pause before reconnecting
_POLL_S, _IDLE_POLL_S = 0.1, 1.0
_DRAIN_S = 3.0
_BACKOFF_RESET_S = 10.0  # after an attempt that lasted longer than this, the backoff starts over
_EVICTED_RETRY_S = 2.0  # leaves the other sensor time to deliver
_log = logging.getLogger(__name__)


class Publisher:
    """Publishes and receives the sensor's messages. Topics are relative to its root topic."""

    def __init__(
        self,
        mqtt: MqttTable,
        sensor_id: str,
        folder: Path,
        outbox: Outbox,
        state_dir: Path | None = None,
    ) -> None:
        self._outbox = outbox
        self.root = f"{mqtt.prefix}/{sensor_id}"
        self._connector = Connector(mqtt, folder)
        self._retained = RetainedLicenses(self.root, state_dir)
        self._sender = OutboxSender(outbox, self.root, self._retained.note)
        self._unstored = UnstoredSender(self.root, mqtt.health_every_s, self._retained.note)
        self._numbering_check = NumberingCheck(outbox, self.root)
        self._inbox, self._evictions = Inbox(self.root), Evictions(sensor_id)
        self._wakeup = Wakeup()
        self._answers: queue.SimpleQueue[tuple[int, str | None]] = queue.SimpleQueue()
        self._disconnect_reason: str | None = None
        self.problems: tuple[str, ...] = ()
        """What the broker's limits cost, and what else is wrong with the connection."""
        self._last_problem = ""
        self._is_closing, self._is_closed = threading.Event(), threading.Event()
        self.is_connected = self._has_answered = self._is_paused = False
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        self._thread.start()

    def subscribe(self, topic: str, max_bytes: int) -> None:
        """Subscribes now and after each reconnection. The topic may contain wildcards."""
        self._inbox.subscribe(topic, max_bytes)
        self._wakeup.notify()

    def received(self) -> list[Incoming]:
        """Returns the messages since the last call. If too many arrive, the oldest are dropped."""
        return self._inbox.take()

    def send(
        self, topic: str, payload: bytes, retain: bool = False, shorten: Shorten | None = None
    ) -> None:
        """Publishes a message without storing it in the outbox.

        The latest retained message of each topic is sent again after a reconnection.
        """
        if retain:
            self.retain_anywhere(f"{self.root}/{topic}", payload, shorten)
        else:
            self._unstored.add_transient(Unstored(f"{self.root}/{topic}", payload, shorten))
            self._wakeup.notify()

    def retain_anywhere(
        self, whole_topic: str, payload: bytes, shorten: Shorten | None = None
    ) -> None:
        """Publishes a retained message on a topic that may lie outside the sensor's root."""
        self._unstored.add_state(Unstored(whole_topic, payload, shorten))
        self._wakeup.notify()

    def offer(
        self, topic: str, payload: bytes, retain: bool = True, shorten: Shorten | None = None
    ) -> None:
        """Publishes a message once, as soon as no result is waiting.

        A newer message for the same topic replaces one that has not been sent.
        """
        self._unstored.add_offer(Unstored(f"{self.root}/{topic}", payload, shorten, retain))
        self._wakeup.notify()

    def keep_only(self, license_ids: Iterable[str], band_ids: Iterable[str] = ()) -> None:
        """Clears the retained messages of all other licenses and bands, once they are sent."""
        self._retained.keep_only(license_ids, band_ids)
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
                is_evicted = self._evictions.problem()
                self._is_closing.wait(_EVICTED_RETRY_S if is_evicted else pause_s)
            elif not self._outbox.depth or self._is_closed.wait(_RETRY_S[0]):
                break
            pause_s = min(2 * pause_s, _RETRY_S[1])
        self._sender.close()
        self._retained.save()

    def _connect_and_serve(self) -> bool:
        """Serves one connection. Returns True if it ended in an orderly shutdown."""
        self._has_answered, self._disconnect_reason = False, None
        try:
            will = (f"{self.root}/status", _OFFLINE)
            session = self._connector.connect(self.root.replace("/", "-"), will)
        except InputError as error:
            self._evictions.unreachable()
            self._report_problem(str(error))
            return False
        version = "5" if session.is_v5 else "3.1.1"
        _log.info("connected to %s with MQTT %s", self._connector.broker, version)
        self._last_problem, self.is_connected = "", True
        self._evictions.connected()
        is_done = not self._is_closed.is_set() and self._serve(session)
        self.is_connected = False
        self._forward_answers()
        was_sending = self._sender.is_waiting or self._unstored.finder.is_waiting
        for part in (self._sender, self._unstored, self._retained):
            part.disconnected()
        close_socket(session.client)
        if not is_done:
            self._evictions.dropped(reason := self._disconnect_reason, was_sending)
            self._report_problem(f"lost {self._connector.broker}{f' ({reason})' if reason else ''}")
        return is_done

    def _serve(self, session: Session) -> bool:
        client, subscribed = session.client, set[str]()
        client.on_publish = lambda _c, _d, mid, reason, _p: self._answers.put(
            (mid, str(reason) if reason.is_failure else None)
        )
        client.on_unsubscribe = lambda _c, _d, mid, *_: self._answers.put((mid, None))
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        client.publish(f"{self.root}/status", _ONLINE, retain=session.limits.can_retain)
        if not session.limits.can_retain:  # so that it is repeated
            self._unstored.add_state(Unstored(f"{self.root}/status", _ONLINE))
        self._retained.search(session)
        self._numbering_check.connected(session)
        while not self._is_closed.is_set():
            wanted = self._inbox.topics() - subscribed
            for topic in wanted:
                client.subscribe(topic, qos=1)
            subscribed |= wanted
            is_closing = self._is_closing.is_set()
            if self._send(session) and is_closing:
                break
            is_busy = is_closing or self._outbox.depth or not self._outbox.is_confirmed
            self._wakeup.wait(client, _POLL_S if is_busy else _IDLE_POLL_S)
            is_open = poll(client, 0)
            self._forward_answers()
            if not is_open:
                return False
        # At QoS 0, this message cannot be held up behind unacknowledged results.
        client.publish(f"{self.root}/status", _OFFLINE, retain=session.limits.can_retain)
        client.disconnect()
        return True

    def _send(self, session: Session) -> bool:
        """Sends what is due. Returns True if nothing is left."""
        is_confirmed = self._numbering_check.is_done()
        if is_confirmed and not self._is_paused:
            self._sender.send(session)
        is_outbox_empty = is_confirmed and not self._outbox.depth
        is_sent = (
            self._unstored.send(session, is_outbox_empty, self._outbox.renumbered)
            and is_outbox_empty
        )
        is_cleared = is_sent and self._retained.clear(session)
        self._retained.save()
        self._update_problems(session)
        return is_cleared

    def _update_problems(self, session: Session) -> None:
        found = (
            self._evictions.problem(),
            *session.limits.given_up(),
            self._sender.problem(),
            *self._sender.given_up.values(),
            *self._unstored.given_up.values(),
        )
        problems = tuple(dict.fromkeys(filter(None, found)))
        for problem in problems:
            if (
                problem not in self.problems and problem != self._sender.problem()
            ):  # it logs its own
                _log.warning("%s", problem)
        self.problems = problems

    def _forward_answers(self) -> None:
        while not self._answers.empty():
            packet_id, refusal = self._answers.get()
            self._has_answered |= self._sender.answered(packet_id, refusal)
            self._unstored.finder.answered(packet_id)
            self._retained.answered(packet_id)
            self._numbering_check.answered(packet_id)

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        if message.retain and message.payload:
            self._retained.note(message.topic.removeprefix(f"{self.root}/"))
            self._numbering_check.note(message)
        self._inbox.put(message)

    def _on_disconnect(
        self, _client: Any, _data: Any, flags: DisconnectFlags, reason: ReasonCode, _: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self._disconnect_reason = str(reason)

    def _report_problem(self, problem: str) -> None:
        if problem != self._last_problem:
            _log.warning("%s; results wait in the outbox", problem)
        self._last_problem = problem
