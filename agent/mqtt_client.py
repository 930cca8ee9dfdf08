"""A paho client set up for one broker."""

import ssl
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ..core.errors import InputError
from .broker_url import Broker

_KEEPALIVE_S = 30
_LONGEST_RETRY_S = 15
_CONNECT_TIMEOUT_S = 3  # stopping may have to wait for one attempt


def new_client(broker: Broker, client_id: str, ca_file: Path | None = None) -> Client:
    """It connects, and reconnects, once its loop is started."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        transport="websockets" if broker.uses_websockets else "tcp",
    )
    client.suppress_exceptions = True  # else one would end the network thread, unnoticed
    client.connect_timeout = _CONNECT_TIMEOUT_S
    client.reconnect_delay_set(1, _LONGEST_RETRY_S)
    if broker.uses_websockets:
        client.ws_set_options(broker.path)
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.uses_tls:
        try:
            client.tls_set_context(ssl.create_default_context(cafile=ca_file))
        except OSError as error:
            raise InputError(
                f"mqtt.ca_file {ca_file} must hold PEM certificates: {error}"
            ) from None
    client.connect_async(broker.host, broker.port, _KEEPALIVE_S)
    return client
