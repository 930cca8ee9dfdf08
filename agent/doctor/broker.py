"""Connects to the broker as the daemon would, but publishes nothing."""

import queue
import ssl
import sys
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from ...core.errors import InputError
from ..broker_url import parse_broker_url
from ..config import Config
from ..mqtt_client import new_client
from ..numbering import new_epoch
from .diagnosis import Diagnosis

_PATIENCE_S = 8.0
_PROTOCOL_CURE = "check the scheme and the port of mqtt.url"


def check_broker(config: Config) -> Diagnosis:
    broker = parse_broker_url(config.mqtt.url)
    ca_file = config.folder / config.mqtt.ca_file if config.mqtt.ca_file else None
    try:
        client = new_client(broker, f"doctor-{new_epoch()}", ca_file)  # the daemon's would evict it
    except InputError as error:
        return Diagnosis("broker", "failed", str(error))
    problems: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def on_connect(_client: Any, _data: Any, _flags: Any, reason: ReasonCode, _: Any) -> None:
        cure = "check the user and password in mqtt.url"
        problems.put(f"refuses the connection ({reason}): {cure}" if reason.is_failure else None)

    client.on_connect = on_connect
    client.on_connect_fail = lambda *_: problems.put(_unreachable(sys.exception()))
    client.on_disconnect = lambda *_: problems.put(f"hangs up: {_PROTOCOL_CURE}")
    client.loop_start()
    try:
        problem = problems.get(timeout=_PATIENCE_S)
    except queue.Empty:
        problem = f"does not answer: {_PROTOCOL_CURE}"
    finally:
        client.disconnect()
        if not problems.empty() or client.is_connected():  # else its thread may be stuck
            client.loop_stop()
    if problem:
        return Diagnosis("broker", "failed", f"{broker} {problem}")
    return Diagnosis("broker", "ok", f"{broker} accepts the connection")


def _unreachable(error: BaseException | None) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cure = "set mqtt.ca_file to its authority's certificate, and check the clock"
    elif isinstance(error, ssl.SSLError | ConnectionResetError):
        cure = _PROTOCOL_CURE
    else:
        cure = "start a broker there, such as mosquitto, or mend mqtt.url"
    return f"cannot be reached ({error}): {cure}"
