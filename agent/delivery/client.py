"""Connects a paho client as the `[mqtt]` table says."""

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

LARGEST_INCOMING_BYTES = 8 << 20  # an MQTT 5 broker withholds what is larger
MOST_IN_FLIGHT = 100

_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_KEEPALIVE_S = 30
_MOST_UNACKNOWLEDGED = 2000  # to a lasting session, which stores in batches
_PATIENCE_S = 6.0
_AT_ONCE_S, _AT_ONCE_ROUND_TRIPS = 1.0, 20  # a later hang-up is no answer to CONNECT
_TRUSTED_FAILURES = 3  # of MQTT 5 in a row, with a broker that has spoken it
_PROTOCOL_CURE = "check the scheme and the port of mqtt.url"


class BrokerError(InputError):
    """Trying again later may help."""


class _VersionError(BrokerError):
    """The broker says that it does not speak this version."""


class _HangUpError(BrokerError):
    """Right after CONNECT, as some old brokers do, and bad links."""


class _SilenceError(BrokerError):
    """It tells nothing of the version."""


class Session(NamedTuple):
    client: Client
    most_packet_bytes: float
    most_in_flight: int
    can_retain: bool
    is_resumed: bool


def connect(settings: MqttTable, folder: Path, client_id: str = "") -> Client:
    """A connected client with its thread running, or an `InputError` that says why not.

    It reconnects by itself, but subscribes again only if its `on_connect` does.
    End it with `disconnect()` and then `loop_stop()`. Relative paths start in `folder`.
    """
    client = Dialer(settings, folder).dial(client_id).client
    client.loop_start()
    return client


class Dialer:
    """Files are read again for each connection, so that a renewed secret needs no restart."""

    def __init__(self, settings: MqttTable, folder: Path, session_s: int = 0) -> None:
        """For `session_s` after a connection ends, the broker queues messages for the next."""
        self._settings, self._folder, self._session_s = settings, folder, session_s
        self.broker = parse_broker_url(settings.url)
        self._trust = 0
        self._password()
        self._tls_context()

    def dial(self, client_id: str, will: tuple[str, bytes] | None = None) -> Session:
        """The caller runs the client's loop.

        Each call tries MQTT 5 anew and gives it up only on evidence: 3.1.1 hides refusals.
        """

        def attempt(version: MQTTProtocolVersion) -> Session:
            session = self._shake_hands(self._client(version, client_id, will))
            if version == _V5:
                self._trust = _TRUSTED_FAILURES
            return session

        if self._settings.protocol != "auto":
            return attempt(_V5 if self._settings.protocol == "5" else _V311)
        try:
            return attempt(_V5)
        except _VersionError:
            pass
        except _SilenceError:
            if not self._refuses_bare_5():
                raise
        except _HangUpError:
            # It must hang up at 5 both before and after it has answered 3.1.1.
            _leave(self._shake_hands(self._client(_V311, client_id, None)))
            with suppress(_HangUpError, _VersionError):
                return attempt(_V5)
            self._trust -= 1
            if self._trust >= 0:
                raise
        return attempt(_V311)

    def _refuses_bare_5(self) -> bool:
        """An old broker may misread a whole CONNECT and wait for more. This one it can read."""
        client = self._client(_V5, "", None)
        client.username_pw_set(None)
        try:
            _leave(self._shake_hands(client, is_bare=True))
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
        client.suppress_exceptions = True  # else one would end the network thread, unnoticed
        client.connect_timeout = _PATIENCE_S
        client.max_inflight_messages = MOST_IN_FLIGHT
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

    def _shake_hands(self, client: Client, is_bare: bool = False) -> Session:
        answers: list[tuple[Any, ReasonCode, Any]] = []
        client.on_connect = lambda _client, _data, *answer: answers.append(answer)
        options: dict[str, Any] = {}
        if client.protocol == _V5 and not is_bare:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            wishes.MaximumPacketSize = LARGEST_INCOMING_BYTES
            options["properties"] = wishes
            if self._session_s:
                wishes.SessionExpiryInterval = self._session_s
                wishes.ReceiveMaximum = _MOST_UNACKNOWLEDGED
                options["clean_start"] = False
        began_s = time.monotonic()
        try:
            client.connect(self.broker.host, self.broker.port, _KEEPALIVE_S, **options)
        except (OSError, WebsocketConnectionError) as error:
            raise BrokerError(f"{self.broker} {_unreachable(error)}") from None
        sent_s = time.monotonic()
        at_once_s = _AT_ONCE_S + _AT_ONCE_ROUND_TRIPS * (sent_s - began_s)
        deadline_s, has_hung_up = sent_s + _PATIENCE_S, False
        while not (answers or has_hung_up) and time.monotonic() < deadline_s:
            has_hung_up = not turn(client, 0.1)
        client.on_connect = None
        if not answers:
            hang_up(client)
            how = "hangs up" if has_hung_up else "does not answer"
            also = ", and mqtt.cert_file if it wants one" if self.broker.uses_tls else ""
            is_prompt = has_hung_up and time.monotonic() < sent_s + at_once_s
            kind = _HangUpError if is_prompt else _SilenceError
            raise kind(f"{self.broker} {how}: {_PROTOCOL_CURE}{also}")
        flags, reason, limits = answers[0]
        if reason.is_failure:
            hang_up(client)
            refusal = f"{self.broker} refuses the connection ({reason})"
            if reason == "Unsupported protocol version":
                raise _VersionError(f"{refusal}: check mqtt.protocol")
            raise BrokerError(f"{refusal}: check the user and password")
        return Session(
            client,
            getattr(limits, "MaximumPacketSize", math.inf),
            min(getattr(limits, "ReceiveMaximum", MOST_IN_FLIGHT), MOST_IN_FLIGHT),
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
            if not os.environ.get(name):  # not quoted back: it may be the password itself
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


def turn(client: Client, timeout_s: float) -> bool:
    """One turn of a client's loop. False if the connection is over."""
    try:
        return not client.loop(timeout_s)
    except Exception:  # noqa: BLE001  # paho raises all kinds for a packet that it cannot parse
        return False


def hang_up(client: Client) -> None:
    """Without a goodbye, so the broker sends the will."""
    if sock := client.socket():
        sock.close()


def _leave(session: Session) -> None:
    session.client.disconnect()
    hang_up(session.client)


def _no_prompt() -> NoReturn:
    raise InputError("mqtt.key_file is encrypted: remove its passphrase with `openssl pkey`")


def _unreachable(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "set mqtt.ca_file to its authority's certificate, and check the clock"
    elif isinstance(error, ssl.SSLError | ConnectionResetError | WebsocketConnectionError):
        cure = _PROTOCOL_CURE
    else:
        cure = "start a broker there, such as mosquitto, or mend mqtt.url"
    return f"cannot be reached ({error}): {cure}"
