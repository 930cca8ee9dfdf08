"""Connects a paho MQTT client with the settings of the `[mqtt]` table."""

import math
import os
import ssl
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from bandwarden.agent.config.broker_url import parse_broker_url
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import read_text

LARGEST_INCOMING_BYTES = 8 << 20  # an MQTT 5 broker does not deliver larger packets
MAX_IN_FLIGHT = 100

_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_KEEPALIVE_S = 30
_MAX_UNACKNOWLEDGED = 2000  # for a persistent session, whose client stores messages in batches
_TIMEOUT_S = 6.0
# A connection that closes later than this was not closed in answer to CONNECT.
_AT_ONCE_S, _AT_ONCE_ROUND_TRIPS = 1.0, 20
_TOLERATED_FAILURES = 3  # MQTT 5 failures in a row that cause no fallback, once MQTT 5 has worked
_PROTOCOL_REMEDY = "check the scheme and the port of mqtt.url"


class BrokerError(InputError):
    """The connection to the broker failed. Trying again later may help."""


class _VersionError(BrokerError):
    """The broker answered that it does not support this MQTT version."""


class _ClosedError(BrokerError):
    """The connection closed right after CONNECT, as with some old brokers and with bad links."""


class _NoAnswerError(BrokerError):
    """The broker did not answer, or closed late. That says nothing about its MQTT version."""


class Session(NamedTuple):
    """A connected client, and the limits that the broker announced."""

    client: Client
    max_packet_bytes: float
    max_in_flight: int
    can_retain: bool
    is_resumed: bool


def connect(settings: MqttTable, folder: Path, client_id: str = "") -> Client:
    """Returns a connected client with its thread running, or raises `InputError`.

    The client reconnects by itself, but subscribes again only if its `on_connect` does. End it with
    `disconnect()` and then `loop_stop()`. Relative paths start in `folder`.
    """
    client = Connector(settings, folder).connect(client_id).client
    client.loop_start()
    return client


class Connector:
    """Opens connections to one broker, and negotiates the MQTT version.

    It reads the password and certificates for each connection, so renewing them needs no restart.
    """

    def __init__(self, settings: MqttTable, folder: Path, session_s: int = 0) -> None:
        """The broker queues messages for `session_s` seconds after a connection ends."""
        self._settings, self._folder, self._session_s = settings, folder, session_s
        self.broker = parse_broker_url(settings.url)
        self._failures_left = 0
        self._password()
        self._tls_context()

    def connect(self, client_id: str, will: tuple[str, bytes] | None = None) -> Session:
        """Connects to the broker. The caller must run the client's network loop.

        Each call tries MQTT 5 first, and falls back to 3.1.1 only on evidence that the broker lacks
        it, because 3.1.1 does not report refused messages.
        """

        def attempt(version: MQTTProtocolVersion) -> Session:
            session = self._handshake(self._client(version, client_id, will))
            if version == _V5:
                self._failures_left = _TOLERATED_FAILURES
            return session

        if self._settings.protocol != "auto":
            return attempt(_V5 if self._settings.protocol == "5" else _V311)
        try:
            return attempt(_V5)
        except _VersionError:
            pass
        except _NoAnswerError:
            if not self._refuses_bare_5():
                raise
        except _ClosedError:
            # Fall back only if MQTT 5 is dropped both before and after 3.1.1 has worked.
            _disconnect(self._handshake(self._client(_V311, client_id, None)))
            with suppress(_ClosedError, _VersionError):
                return attempt(_V5)
            self._failures_left -= 1
            if self._failures_left >= 0:
                raise
        return attempt(_V311)

    def _refuses_bare_5(self) -> bool:
        """Whether the broker rejects the version of a minimal MQTT 5 CONNECT.

        An old broker may misparse a full CONNECT and wait for more bytes, but can parse this one.
        """
        client = self._client(_V5, "", None)
        client.username_pw_set(None)
        try:
            _disconnect(self._handshake(client, is_bare=True))
        except BrokerError as error:
            return isinstance(error, _VersionError)
        return False

    def _client(
        self, version: MQTTProtocolVersion, client_id: str, will: tuple[str, bytes] | None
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
            client.username_pw_set(username, self._password())
        if context := self._tls_context():
            client.tls_set_context(context)
        if will:
            client.will_set(*will, qos=1, retain=True)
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
            raise BrokerError(f"{self.broker} {_unreachable(error)}") from None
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
            kind = _ClosedError if is_prompt else _NoAnswerError
            raise kind(f"{self.broker} {how}: {_PROTOCOL_REMEDY}{also}")
        flags, reason, limits = answers[0]
        if reason.is_failure:
            close_socket(client)
            refusal = f"{self.broker} refuses the connection ({reason})"
            if reason == "Unsupported protocol version":
                raise _VersionError(f"{refusal}: check mqtt.protocol")
            raise BrokerError(f"{refusal}: check the user and password")
        return Session(
            client,
            getattr(limits, "MaximumPacketSize", math.inf),
            min(getattr(limits, "ReceiveMaximum", MAX_IN_FLIGHT), MAX_IN_FLIGHT),
            bool(getattr(limits, "RetainAvailable", True)),
            flags.session_present,
        )

    def _path(self, name: str | None) -> Path | None:
        return self._folder / Path(name).expanduser() if name else None

    def _password(self) -> str | None:
        if path := self._path(self._settings.password_file):
            try:
                lines = [line for line in read_text(path).splitlines() if line.strip()]
            except OSError as error:
                raise InputError(
                    f"cannot read mqtt.password_file {path} ({error.strerror}): check the path "
                    "and its permissions"
                ) from None
            if len(lines) != 1:
                raise InputError(f"mqtt.password_file {path} must hold one line: the password")
            return lines[0]
        if name := self._settings.password_env:
            # The name is not quoted, because it may be the password itself.
            if not os.environ.get(name):
                raise InputError("the variable that mqtt.password_env names is not set: set it")
            return os.environ[name]
        return self.broker.password

    def _tls_context(self) -> ssl.SSLContext | None:
        if not self.broker.uses_tls:
            return None
        ca_file = self._path(self._settings.ca_file)
        try:
            context = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise InputError(
                f"mqtt.ca_file {ca_file} must hold PEM certificates: {error}"
            ) from None
        if cert_file := self._path(self._settings.cert_file):
            try:
                context.load_cert_chain(cert_file, self._path(self._settings.key_file), _no_prompt)
            except OSError as error:
                raise InputError(
                    f"mqtt.cert_file {cert_file} and mqtt.key_file must hold a PEM certificate "
                    f"and its key: {error}"
                ) from None
        return context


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


def _no_prompt() -> NoReturn:
    raise InputError("mqtt.key_file is encrypted: remove its passphrase with `openssl pkey`")


def _unreachable(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        remedy = "set mqtt.ca_file to its authority's certificate, and check the clock"
    elif isinstance(error, ssl.SSLError | ConnectionResetError | WebsocketConnectionError):
        remedy = _PROTOCOL_REMEDY
    else:
        remedy = "start a broker there, such as mosquitto, or correct mqtt.url"
    return f"cannot be reached ({error}): {remedy}"
