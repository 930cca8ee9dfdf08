"""Connects a paho MQTT client with the settings of the `[mqtt]` table."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from bandwarden.agent.config.broker_url import parse_broker_url
from bandwarden.agent.config.mqtt import MqttTable

from .credentials import Credentials
from .failures import (
    PROTOCOL_REMEDY,
    BrokerError,
    ClosedError,
    NoAnswerError,
    VersionError,
    WillError,
    refusal,
    unreachable,
)
from .limits import MAX_IN_FLIGHT, Limits

LARGEST_INCOMING_BYTES = 8 << 20  # an MQTT 5 broker does not deliver larger packets

_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_KEEPALIVE_S = 30
_MAX_UNACKNOWLEDGED = 2000  # for a persistent session, whose client stores messages in batches
_TIMEOUT_S = 6.0
# A connection that closes later than this was not closed in answer to CONNECT.
_AT_ONCE_S, _AT_ONCE_ROUND_TRIPS = 1.0, 20
_TOLERATED_FAILURES = 3  # MQTT 5 failures in a row that cause no fallback, once MQTT 5 has worked

_NO_LIMITS = Limits()
_Will = tuple[str, bytes]


class Session(NamedTuple):
    """A connected client, and the limits that the broker announced."""

    client: Client
    limits: Limits
    is_resumed: bool

    @property
    def is_v5(self) -> bool:
        return self.client.protocol == _V5

    def request_receipt(self, root: str) -> int:
        """Returns the id of a packet whose answer shows that the broker has read all before it.

        The packet ends a subscription that does not exist, so it works at any QoS and does nothing.
        """
        return self.client.unsubscribe(f"{root}/command/none")[1] or 0


def connect(settings: MqttTable, folder: Path, client_id: str = "") -> Client:
    """Returns a connected client with its thread running, or raises `InputError`.

    The client reconnects by itself, but subscribes again only if its `on_connect` does. End it with
    `disconnect()` and then `loop_stop()`. Relative paths start in `folder`.
    """
    client = Connector(settings, folder).connect(client_id).client
    client.loop_start()
    return client


class Connector:
    """Opens connections to one broker, and negotiates the MQTT version and the will."""

    def __init__(self, settings: MqttTable, folder: Path, session_s: int = 0) -> None:
        """The broker queues messages for `session_s` seconds after a connection ends."""
        self._settings, self._session_s = settings, session_s
        self.broker = parse_broker_url(settings.url)
        self._failures_left = 0
        self._credentials = Credentials(settings, folder)

    def connect(self, client_id: str, will: _Will | None = None, probe_topic: str = "") -> Session:
        """Connects to the broker. The caller must run the client's network loop.

        Each call tries MQTT 5 first, and falls back to 3.1.1 only on evidence that the broker lacks
        it, because 3.1.1 does not report refused messages. Nor does it announce limits, so they are
        found by trying the will, or an empty one on `probe_topic`.
        """

        def attempt(version: MQTTProtocolVersion) -> Session:
            session = self._open(version, client_id, will, probe_topic)
            if version == _V5:
                self._failures_left = _TOLERATED_FAILURES
            return session

        if self._settings.protocol != "auto":
            return attempt(_V5 if self._settings.protocol == "5" else _V311)
        try:
            return attempt(_V5)
        except VersionError:
            pass
        except NoAnswerError:
            if not self._refuses_bare_5():
                raise
        except ClosedError:
            # Fall back only if MQTT 5 is dropped both before and after 3.1.1 has worked.
            _disconnect(self._handshake(self._client(_V311, client_id, None)))
            with suppress(ClosedError, VersionError):
                return attempt(_V5)
            self._failures_left -= 1
            if self._failures_left >= 0:
                raise
        return attempt(_V311)

    def _open(
        self, version: MQTTProtocolVersion, client_id: str, will: _Will | None, probe_topic: str
    ) -> Session:
        """Connects with the strongest will that the broker allows."""
        if version == _V311 and probe_topic:
            limits = self._probe(client_id, (probe_topic, b""))
        else:
            try:
                return self._handshake(self._client(version, client_id, will))
            except WillError:
                _disconnect(plain := self._handshake(self._client(version, client_id, None)))
                limits = plain.limits
            except ClosedError:
                if (
                    version == _V5
                    or not will
                    or (limits := self._probe(client_id, will)) == _NO_LIMITS
                ):
                    raise
        session = self._handshake(self._client(version, client_id, will, limits))
        return session if session.is_v5 else session._replace(limits=limits)

    def _probe(self, client_id: str, will: _Will) -> Limits:
        """Finds an MQTT 3.1.1 broker's limits from the wills that make it close the connection."""

        def accepts(can_retain: bool, qos: int) -> bool:
            limits = Limits(can_retain=can_retain, qos=qos)
            for _ in range(2):  # a bad link closes connections too
                with suppress(ClosedError):
                    _disconnect(self._handshake(self._client(_V311, client_id, will, limits)))
                    return True
            return False

        if accepts(True, 1) or not accepts(False, 0):
            return _NO_LIMITS
        return Limits(can_retain=accepts(True, 0), qos=int(accepts(False, 1)))

    def _refuses_bare_5(self) -> bool:
        """Whether the broker rejects the version of a minimal MQTT 5 CONNECT.

        An old broker may misparse a full CONNECT and wait for more bytes, but can parse this one.
        """
        client = self._client(_V5, "", None)
        client.username_pw_set(None)
        try:
            _disconnect(self._handshake(client, is_bare=True))
        except BrokerError as error:
            return isinstance(error, VersionError)
        return False

    def _client(
        self,
        version: MQTTProtocolVersion,
        client_id: str,
        will: _Will | None,
        limits: Limits = _NO_LIMITS,
    ) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version == _V5 else not self._session_s,
            protocol=version,
            transport="websockets" if self.broker.uses_websockets else "tcp",
        )
        client.suppress_exceptions = True  # an exception would silently end the network thread
        client.connect_timeout = _TIMEOUT_S
        client.max_inflight_messages = MAX_IN_FLIGHT
        client.reconnect_delay_set(1, 15)
        if self.broker.uses_websockets:
            client.ws_set_options(self.broker.path)
        if username := self._settings.username or self.broker.username:
            client.username_pw_set(username, self._credentials.password())
        if context := self._credentials.tls_context():
            client.tls_set_context(context)
        if will:
            client.will_set(*will, qos=limits.qos, retain=limits.can_retain)
        return client

    def _handshake(self, client: Client, is_bare: bool = False) -> Session:
        answers: list[tuple[Any, ReasonCode, Any]] = []
        client.on_connect = lambda _client, _data, *answer: answers.append(answer)
        options: dict[str, Any] = {}
        if client.protocol == _V5 and not is_bare:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = LARGEST_INCOMING_BYTES
            options["properties"] = properties
            if self._session_s:
                properties.SessionExpiryInterval = self._session_s
                properties.ReceiveMaximum = _MAX_UNACKNOWLEDGED
                options["clean_start"] = False
        began_s = time.monotonic()
        try:
            client.connect(self.broker.host, self.broker.port, _KEEPALIVE_S, **options)
        except (OSError, WebsocketConnectionError) as error:
            raise BrokerError(f"{self.broker} {unreachable(error, self.broker.host)}") from None
        sent_s = time.monotonic()
        at_once_s = _AT_ONCE_S + _AT_ONCE_ROUND_TRIPS * (sent_s - began_s)
        deadline_s, is_closed = sent_s + _TIMEOUT_S, False
        while not (answers or is_closed) and time.monotonic() < deadline_s:
            is_closed = not poll(client, 0.1)
        client.on_connect = None
        if not answers:
            close_socket(client)
            how = "closes the connection" if is_closed else "does not answer"
            also = ", and mqtt.cert_file if it wants one" if self.broker.uses_tls else ""
            is_prompt = is_closed and time.monotonic() < sent_s + at_once_s
            kind = ClosedError if is_prompt else NoAnswerError
            raise kind(f"{self.broker} {how}: {PROTOCOL_REMEDY}{also}")
        flags, reason, connack = answers[0]
        if reason.is_failure:
            close_socket(client)
            raise refusal(str(self.broker), str(reason), _KEEPALIVE_S)
        # paho before 2.2 ignores this property, and allows no public change while connected.
        client._keepalive = getattr(connack, "ServerKeepAlive", _KEEPALIVE_S)
        return Session(client, Limits.announced(connack), flags.session_present)


def poll(client: Client, timeout_s: float) -> bool:
    """Runs one iteration of a client's network loop. Returns False on disconnection."""
    try:
        return not client.loop(timeout_s)
    except Exception:  # noqa: BLE001  # paho raises many types for a malformed packet
        return False


def close_socket(client: Client) -> None:
    """Closes the socket without a DISCONNECT packet, so the broker publishes the will."""
    if sock := client.socket():
        sock.close()


def _disconnect(session: Session) -> None:
    session.client.disconnect()
    close_socket(session.client)
