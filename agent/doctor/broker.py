"""Connects to the broker as the daemon would, but publishes nothing."""

from ...core.errors import InputError
from ..config import Config
from ..delivery.client import Dialer
from ..numbering import new_epoch
from .diagnosis import Diagnosis


def check_broker(config: Config) -> Diagnosis:
    try:
        dialer = Dialer(config.mqtt, config.folder)
        dialer.dial(f"doctor-{new_epoch()}").client.disconnect()  # the daemon's id would evict it
    except InputError as error:
        return Diagnosis("broker", "failed", str(error))
    return Diagnosis("broker", "ok", f"{dialer.broker} accepts the connection")
