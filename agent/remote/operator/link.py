"""The operator's connection to a fleet's broker."""

import queue
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.config.sensor import check_id
from bandwarden.agent.delivery.client import Connector
from bandwarden.agent.messages.remote import ConfigState, EvidenceCommand, MeasureCommand, Reply
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError

from .requests import build_command

_QUIET_S = 0.3  # after this long without a message, all retained ones are assumed to be in
_LONGEST_GATHERING_S = 3.0
_RETRY_S = 10.0
_REPEAT_S = 12.0  # by default, sensors repeat their state within this if the broker retains none


class NoAnswerError(Exception):
    """A sensor is offline, or did not answer in time."""


class Link:
    """Tracks the sensors' states and pending requests, and sends them messages."""

    def __init__(
        self, settings: MqttTable, folder: Path, sensors: list[str], wait_s: float
    ) -> None:
        """Connects to the broker. An empty `sensors` follows all sensors."""
        for sensor in sensors:
            check_id(sensor)
        self._prefix, self.wait_s = settings.prefix, wait_s
        self._sensors = set(sensors)
        self.states: dict[str, ConfigState] = {}
        self.requests: dict[str, bytes] = {}
        self.offline: set[str] = set()
        self._topics = [
            (f"{self._prefix}/{sensor}/{topic}", 1)
            for sensor in sensors or "+"
            for topic in ("config/set", "config/state", "status", "reply/+")
        ]
        self._messages: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
        self._acks: queue.SimpleQueue[ReasonCode] = queue.SimpleQueue()
        name = f"bandwarden-{secrets.token_hex(6)}"
        probe_topic = f"{self._prefix}/{name}/command/none"
        session = Connector(settings, folder).connect(name, probe_topic=probe_topic)
        self.limits = session.limits
        self._client = client = session.client
        client.on_message = lambda _client, _data, message: self._messages.put(message)
        client.on_connect = lambda *_: self._subscribe()
        client.on_publish = lambda _client, _data, _id, reason, _more: self._acks.put(reason)
        client.loop_start()

    def read_retained(self) -> None:
        """Subscribes, and reads the retained messages.

        It subscribes twice, because the broker grants the second subscription only after it has
        sent the retained messages of the first.
        """
        granted: queue.SimpleQueue[list[ReasonCode]] = queue.SimpleQueue()
        self._client.on_subscribe = lambda _client, _data, _id, reasons, _: granted.put(reasons)
        for _ in range(2):
            self._subscribe()
            if any(reason.is_failure for reason in self._from_broker(granted)):
                raise InputError("the broker refuses the subscription: check its access rules")
        if not self.limits.can_retain:
            self._await_repeated_states()
        deadline_s = time.monotonic() + _LONGEST_GATHERING_S
        while time.monotonic() < deadline_s and next(self.updates(_QUIET_S), None):
            pass

    def updates(self, wait_s: float) -> Iterator[tuple[str, ConfigState | Reply | None]]:
        """Yields each message's sensor, with the live state or the reply, or else with None."""
        deadline_s = time.monotonic() + wait_s
        with suppress(queue.Empty):
            while (left_s := deadline_s - time.monotonic()) > 0:
                yield self._handle(self._messages.get(timeout=left_s))

    def publish(self, sensor: str, topic: str, payload: bytes, retain: bool = False) -> None:
        whole_topic, limits = f"{self._prefix}/{sensor}/{topic}", self.limits
        if not limits.fits(whole_topic, payload):
            raise InputError(
                f"{topic} takes {len(payload):,} bytes: raise {limits.packet_limit}, or make the "
                "change in the sensor's own file"
            )
        if retain and not limits.can_retain:
            self.state_of(sensor)  # only a sensor that is online would get it
        self._client.publish(whole_topic, payload, limits.qos, retain and limits.can_retain)
        if (reason := self._from_broker(self._acks)).is_failure:
            raise InputError(f"the broker refuses {topic} ({reason}): check its access rules")

    def state_of(self, sensor: str) -> ConfigState:
        if sensor not in self.states and not self.limits.can_retain:
            raise InputError(
                f"the broker retains no messages, and {sensor} has not been heard: check that it "
                "is online, and that --wait exceeds its mqtt.health_every_s"
            )
        if sensor not in self.states:
            raise InputError(
                f"the broker holds no config/state of {sensor}: check the sensor's id, "
                "--broker and --prefix"
            )
        return self.states[sensor]

    def ask(self, sensor: str, command: MeasureCommand | EvidenceCommand, key: Key | None) -> Reply:
        """Sends a command and waits for its reply.

        An evidence command only reads, so it is repeated in case a poor link has lost it.
        """
        deadline_s = time.monotonic() + self.wait_s
        retry_s = _RETRY_S if isinstance(command, EvidenceCommand) else self.wait_s
        ids: set[str] = set()
        while (left_s := deadline_s - time.monotonic()) > 0:
            state = self.state_of(sensor)
            if sensor in self.offline and not ids:
                raise NoAnswerError(f"{sensor} is offline")
            topic, payload, command_id = build_command(state, command, key)
            ids.add(command_id)
            self.publish(sensor, topic, payload)
            for _, reply in self.updates(min(left_s, retry_s)):
                if isinstance(reply, Reply) and reply.id in ids and not _is_stale(reply):
                    return reply
                if self.states[sensor].session != state.session:
                    break
        raise NoAnswerError(f"{sensor} gave no answer in {self.wait_s:g} s; --wait allows more")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _await_repeated_states(self) -> None:
        """Listens until the named sensors have been heard, or else for the whole time."""
        for _ in self.updates(max(self.wait_s, _REPEAT_S)):
            if self._sensors and self._sensors <= self.states.keys():
                return

    def _subscribe(self) -> None:
        self._client.subscribe(self._topics)

    def _from_broker(self, answers: queue.SimpleQueue[Any]) -> Any:
        try:
            return answers.get(timeout=max(self.wait_s, _RETRY_S))
        except queue.Empty:
            raise InputError(
                "the broker stopped answering: check the link to it, and its packet limit"
            ) from None

    def _handle(self, message: MQTTMessage) -> tuple[str, ConfigState | Reply | None]:
        sensor, _, topic = message.topic.removeprefix(f"{self._prefix}/").partition("/")
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            check_id(sensor)
            if topic == "config/set":
                self.requests[sensor] = bytes(message.payload)
            elif topic == "status":
                self.offline.discard(sensor)
                if msgspec.json.decode(message.payload) == {"state": "offline"}:
                    self.offline.add(sensor)
            elif topic.startswith("reply/"):
                return sensor, msgspec.json.decode(message.payload, type=Reply)
            elif (state := msgspec.json.decode(message.payload, type=ConfigState)).sensor == sensor:
                self.states[sensor] = state
                return sensor, None if message.retain else state
        return sensor, None


def _is_stale(reply: Reply) -> bool:
    """Whether the command named an old session. The sensor's new state is then on its way."""
    return any(fault.path == "session" for fault in reply.errors)
