"""Reads messages from the broker, stores them, and only then acknowledges them.

One thread does all three. While the database is unavailable, nothing is read and the broker queues
the messages.
"""

import hashlib
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.dashboard.storage.database import Connection, Database, DatabaseError
from bandwarden.agent.dashboard.storage.retention import Retention, prune, thin_spectra
from bandwarden.agent.delivery.client import Connector, Session, close_socket, poll
from bandwarden.core.base.errors import InputError

from .digests import count_some_digests
from .isolation import store_or_quarantine
from .messages import Message, Skipped, read_message
from .store import forget_removed

SESSION_S = 7 * 86400
_MAX_BATCH = 1000
_MAX_BATCH_BYTES = 16 << 20
_BATCH_WINDOW_S = 0.2
_PAUSE_S = 0.005
_RETRY_S = 2
_DRAINED_S = 3
_SENSORS_PER_STEP = 20
_THINNING_S, _PRUNING_S = 60, 3600
_STREAMS = {  # the QoS of each topic
    "result/+": 1,
    "alert/+": 1,
    "digest": 1,
    "band/+": 1,
    "emitter/+": 1,
    "spectrum/+": 0,
    "waterfall/+": 0,
}
_STATES = {"status": 1, "health": 0, "config/state": 1, "config/set": 1}
_log = logging.getLogger(__name__)


class Collector:
    """Subscribes to all sensors with a persistent session, and writes to the database."""

    def __init__(
        self,
        mqtt: MqttTable,
        database: Database,
        database_id: str,
        retention: Retention,
        name: str | None,
        session_s: int,
    ) -> None:
        """Collectors that have a `name` and use the same database share one subscription."""
        self._mqtt, self._connector = mqtt, Connector(mqtt, Path.cwd(), session_s)
        self._prefix, self._database, self._retention = mqtt.prefix, database, retention
        identity = hashlib.sha256(f"{database_id} {mqtt.prefix}".encode()).hexdigest()[:8]
        self._group = f"bandwarden-{identity}" if name else None
        self._client_id = f"bandwarden-{identity}-{name or 'all'}"
        self._arrived: list[MQTTMessage] = []
        self._arrived_bytes = 0
        self.has_tried = threading.Event()
        """Set once the collector has subscribed, or has failed to."""
        self.problem: str | None = None

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                with closing(self._database.connect()) as db:
                    self._collect(db, stop)
            except DatabaseError as error:
                self._report_problem(
                    f"cannot write to {self._database} ({error}); messages wait at the broker"
                )
            except InputError as error:
                self._report_problem(str(error))
            stop.wait(_RETRY_S)

    def retire(self) -> None:
        """Unsubscribes, stores what is still queued, and deletes the session at the broker.

        Otherwise the broker would keep assigning results to a session that nobody reads.
        """
        with closing(self._database.connect()) as db, self._connected() as session:
            session.client.unsubscribe([*self._states(), *self._streams()])
            quiet_at_s = time.monotonic() + _DRAINED_S
            while time.monotonic() < quiet_at_s:
                if self._take_batch(db, session.client):
                    quiet_at_s = time.monotonic() + _DRAINED_S
        Connector(self._mqtt, Path.cwd()).connect(self._client_id).client.disconnect()

    def _collect(self, db: Connection, stop: threading.Event) -> None:
        housekeeping = self._housekeeping(db)
        with self._connected() as session:
            self._subscribe(session)
            while not stop.is_set():
                self._take_batch(db, session.client)
                count_some_digests(db, time.time())
                next(housekeeping)

    @contextmanager
    def _connected(self) -> Iterator[Session]:
        self._arrived, self._arrived_bytes = [], 0  # the broker resends what was not acknowledged
        session = self._connector.connect(self._client_id)
        try:
            session.client.manual_ack_set(True)
            session.client.on_message = self._on_message
            yield session
            session.client.disconnect()
        finally:
            close_socket(session.client)

    def _take_batch(self, db: Connection, client: Client) -> int:
        is_connected = self._receive_batch(client)
        arrived, self._arrived, self._arrived_bytes = self._arrived, [], 0
        if batch := [message for message in map(self._read, arrived) if message]:
            store_or_quarantine(db, batch, time.time())
        for message in arrived:
            client.ack(message.mid, message.qos)
        if not is_connected:
            raise InputError(
                f"lost {self._connector.broker}; if that repeats, give each dashboard on "
                "this database its own --collector name"
            )
        return len(arrived)

    def _states(self) -> dict[str, int]:
        return {f"{self._prefix}/+/{topic}": qos for topic, qos in _STATES.items()}

    def _streams(self) -> dict[str, int]:
        shared = f"$share/{self._group}/" if self._group else ""
        return {f"{shared}{self._prefix}/+/{topic}": qos for topic, qos in _STREAMS.items()}

    def _subscribe(self, session: Session) -> None:
        client, root = session.client, f"{self._prefix}/+"
        for loss in session.limits.given_up():
            _log.warning("%s", loss)

        def subscription(topic: str, qos: int, retained: int = 0) -> tuple[str, Any]:
            return topic, SubscribeOptions(qos, retainHandling=retained) if session.is_v5 else qos

        # A resumed session has the retained results in its queue already, so resending them would
        # only fill it.
        once = SubscribeOptions.RETAIN_SEND_IF_NEW_SUB
        subscriptions = [subscription(topic, qos) for topic, qos in self._states().items()]
        subscriptions += [
            subscription(topic, qos, once if qos else 0) for topic, qos in self._streams().items()
        ]
        # A shared subscription delivers no retained messages, so a brief plain one fetches them.
        plain = [f"{root}/{kind}/+" for kind in ("result", "spectrum", "band") if self._group]
        if not session.is_resumed:
            subscriptions += [subscription(topic, 0) for topic in plain]
        client.on_subscribe = self._on_subscribe
        client.subscribe(subscriptions)
        if plain:
            client.unsubscribe(plain)

    def _on_subscribe(
        self, _client: Any, _data: Any, _mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        if refusal := next((code for code in codes if code.is_failure), None):
            self._report_problem(
                f"the broker refuses a subscription ({refusal}): check its access rules"
            )
            return
        _log.info("collecting from %s", self._connector.broker)
        self.problem = None
        self.has_tried.set()

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        self._arrived.append(message)
        self._arrived_bytes += len(message.payload)

    def _receive_batch(self, client: Client) -> bool:
        """Reads until traffic pauses or the batch is complete. Returns False on disconnection."""
        deadline_s = time.monotonic() + _BATCH_WINDOW_S
        while len(self._arrived) < _MAX_BATCH and self._arrived_bytes < _MAX_BATCH_BYTES:
            count = len(self._arrived)
            # A transaction costs as much as 30 health reports, so those are left to gather. But
            # the broker may be holding messages back until the others are acknowledged.
            is_awaited = any(message.qos for message in reversed(self._arrived))
            if not poll(client, _PAUSE_S if is_awaited else _BATCH_WINDOW_S):
                return False
            if len(self._arrived) == count > 0 or time.monotonic() > deadline_s:
                break
        return True

    def _read(self, message: MQTTMessage) -> Message | Skipped | None:
        try:
            topic = message.topic.removeprefix(f"{self._prefix}/")
        except UnicodeError:
            return Skipped("", "malformed", "the topic is not UTF-8")
        return read_message(topic, bytes(message.payload), is_live=not message.retain)

    def _housekeeping(self, db: Connection) -> Iterator[object]:
        """Runs retention in short steps, one after each batch."""
        thin_at_s = prune_at_s = 0.0
        thinned_s = time.time()
        while True:
            if time.monotonic() >= thin_at_s:
                since_s, thinned_s = thinned_s - _THINNING_S, time.time()
                yield from thin_spectra(db, thinned_s, since_s)
                # A removed license's last results may arrive after the config that removed it.
                for count, row in enumerate(db.execute("SELECT sensor FROM sensors"), 1):
                    forget_removed(db, row["sensor"])
                    if count % _SENSORS_PER_STEP == 0:
                        yield None
                thin_at_s = time.monotonic() + _THINNING_S
            if time.monotonic() >= prune_at_s:
                yield from thin_spectra(db, time.time())
                yield from prune(db, self._retention, time.time())
                prune_at_s = time.monotonic() + _PRUNING_S
            yield None

    def _report_problem(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning("%s", problem)
        self.problem = problem
        self.has_tried.set()
