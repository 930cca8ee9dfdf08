"""Connects to the broker as the daemon would, but publishes nothing."""

from pathlib import Path

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.delivery.client import Connector
from bandwarden.agent.messages.numbering import new_epoch
from bandwarden.core.base.errors import InputError

from .diagnosis import Diagnosis


def check_broker(mqtt: MqttTable, folder: Path) -> Diagnosis:
    try:
        connector = Connector(mqtt, folder)
        # A unique client id is used, because the daemon's own id would disconnect the daemon.
        connector.connect(f"doctor-{new_epoch()}").client.disconnect()
    except InputError as error:
        return Diagnosis("broker", "failed", str(error))
    return Diagnosis("broker", "ok", f"{connector.broker} accepts the connection")
