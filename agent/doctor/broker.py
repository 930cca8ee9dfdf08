"""Connects to the broker as the daemon would, but publishes nothing."""

from collections.abc import Sequence
from pathlib import Path

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.config.report import ReportTable
from bandwarden.agent.delivery.client import Connector
from bandwarden.agent.delivery.limits import Limits
from bandwarden.agent.messages.numbering import new_epoch
from bandwarden.agent.reporting.home_assistant import Discovery
from bandwarden.core.base.errors import InputError

from .diagnosis import Diagnosis

_RESULT_BYTES = 4096  # with room to spare: a plain result or alert takes about 2.5 kB
_LARGEST_PACKET_BYTES = 600_000  # a request of 512 KiB, or the state that answers it


def check_broker(
    mqtt: MqttTable,
    folder: Path,
    sensor_id: str = "doctor",
    license_ids: Sequence[str] = (),
    report: ReportTable | None = None,
) -> Diagnosis:
    root = f"{mqtt.prefix}/{sensor_id}"
    try:
        connector = Connector(mqtt, folder)
        # A unique client id is used, because the daemon's own id would disconnect the daemon.
        session = connector.connect(f"doctor-{new_epoch()}", probe_topic=f"{root}/reply/doctor")
    except InputError as error:
        return Diagnosis("broker", "failed", str(error))
    session.client.disconnect()
    limits, accepts = session.limits, f"{connector.broker} accepts the connection"
    if limits.max_packet_bytes < _RESULT_BYTES:
        detail = f"results need packets of {_RESULT_BYTES:,} bytes: raise {limits.packet_limit}"
        return Diagnosis("broker", "failed", f"{accepts}, but {detail}")
    losses = limits.given_up()
    if limits.max_packet_bytes < _LARGEST_PACKET_BYTES:
        losses.append(f"requests, replies and spectra must fit {limits.packet_limit}")
    if mqtt.home_assistant:
        discovery = Discovery(
            sensor_id, license_ids, root, mqtt.home_assistant_prefix, report or ReportTable()
        )
        losses += _discovery_losses(discovery, limits)
    if losses:
        return Diagnosis("broker", "warning", f"{accepts}, but {'; '.join(losses)}")
    return Diagnosis("broker", "ok", accepts)


def _discovery_losses(discovery: Discovery, limits: Limits) -> list[str]:
    if limits.fits(discovery.topic, discovery.payload()):
        return []
    return [discovery.shorten(int(limits.room_bytes(discovery.topic)))[1]]
