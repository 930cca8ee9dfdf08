"""Runs daemons on simulated bands with the dashboard, and prints what a subscriber receives."""

import logging
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import msgspec
from paho.mqtt.client import Client, MQTTMessage

from bandwarden.agent.config.broker_url import parse_broker_url
from bandwarden.agent.config.loader import Config, load_config
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.config.remote import RemoteTable
from bandwarden.agent.daemon import run_daemon
from bandwarden.agent.dashboard.service import Settings, is_installed, running_dashboard
from bandwarden.agent.dashboard.storage import audit, users
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.schema import prepare
from bandwarden.agent.delivery.client import connect
from bandwarden.agent.display.tables import results_table
from bandwarden.core.base.errors import InputError
from bandwarden.core.compliance.result import Result

from .broker import embedded_broker
from .webhook import webhook

_SCENES = ("scene", "harbor", "ridge")
_ROLES: tuple[users.Role, ...] = ("operator", "viewer")
_SESSION_S = 10  # short, so that little stays queued on the user's own broker
_CONNECT_S = 5
_LAST_DELIVERY_S = 0.3  # from the broker's acknowledgment to the subscriber


def run_demo(
    stop: threading.Event, duration_s: float | None, broker_url: str | None, port: int
) -> None:
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="bandwarden-")))
        url = broker_url or stack.enter_context(embedded_broker())
        mqtt = MqttTable(url=url, protocol="auto" if broker_url else "3.1.1")
        configs = [_sensor(scene, folder, mqtt) for scene in _SCENES]
        topics = f"{mqtt.prefix}/{configs[0].sensor.id}/result/+"
        listener = stack.enter_context(_connected(mqtt, folder))
        address = "install the [dashboard] extra to get one"
        if is_installed():
            address = stack.enter_context(_dashboard(folder, mqtt, port, stop))
        click.echo(
            f"Three simulated sensors. Below is {topics} on {parse_broker_url(mqtt.url)}. "
            f"Ctrl-C stops.\nDashboard: {address}\n",
            err=True,
        )
        _show_results(listener, configs[0], stack.enter_context(_screen()))
        with ThreadPoolExecutor(len(configs), "sensor") as threads:
            sensors = [threads.submit(run_daemon, each, stop, duration_s) for each in configs]
            wait(sensors, return_when=FIRST_EXCEPTION)
            stop.set()
        for sensor in sensors:
            sensor.result()
        time.sleep(_LAST_DELIVERY_S)


@contextmanager
def _dashboard(folder: Path, mqtt: MqttTable, port: int, stop: threading.Event) -> Iterator[str]:
    """Runs the dashboard with a user of each lesser role, and yields how to sign in."""
    database, password = Database(str(folder / "dashboard.sqlite")), secrets.token_hex(6)
    prepare(database)
    with closing(database.connect()) as db:
        for role in _ROLES:
            users.add(db, audit.DASHBOARD, role, role, password)
    with webhook(lambda text: click.echo(f"{text}\n", sys.stderr)) as url:
        notify = (url,) if find_spec("apprise") else ()
        settings = Settings(
            mqtt=mqtt, database=str(database), port=port, session_s=_SESSION_S, notify=notify
        )
        with running_dashboard(settings, stop) as address:
            yield (
                f"{address}\nThat address signs you in as an admin. "
                f"The users {' and '.join(_ROLES)} have the password {password}"
            )


def _sensor(scene: str, folder: Path, mqtt: MqttTable) -> Config:
    config = load_config(Path(__file__).with_name(f"{scene}.toml"))
    return replace(config, folder=folder / scene, mqtt=mqtt, remote=RemoteTable(accept="broker"))


@contextmanager
def _screen() -> Iterator[Callable[[str], None]]:
    if not sys.stdout.isatty():
        yield lambda text: click.echo(f"{text}\n")
        return
    from rich.live import Live
    from rich.text import Text

    with Live("Waiting for the first verdicts…", auto_refresh=False) as live:
        live.refresh()
        yield lambda text: live.update(Text.from_ansi(text, no_wrap=True), refresh=True)


@contextmanager
def _connected(mqtt: MqttTable, folder: Path) -> Iterator[Client]:
    try:
        client = connect(mqtt, folder)
    except InputError:
        broker = parse_broker_url(mqtt.url)
        raise InputError(f"cannot subscribe on {broker}: check it, or leave --broker out") from None
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def _show_results(client: Client, config: Config, show: Callable[[str], None]) -> None:
    """Subscribes to a sensor's results, and shows a table once each interval is complete."""
    root = f"{config.mqtt.prefix}/{config.sensor.id}"
    licenses = {license.id for license in config.licenses}  # until the dashboard changes them
    received: dict[str, Result] = {}
    is_listening = threading.Event()

    def on_message(_client: Any, _data: Any, message: MQTTMessage) -> None:
        if message.retain or not message.payload:  # left by an earlier demo, or cleared
            return
        if message.topic.endswith("/config/state"):
            tables = msgspec.json.decode(message.payload)["config"]["licenses"]
            licenses.clear()
            licenses.update(table["id"] for table in tables)
            return
        result = msgspec.json.decode(message.payload, type=Result)
        received[result.license] = result
        if licenses <= received.keys():
            results = sorted(received.values(), key=lambda each: each.seq)
            first, last = results[0], results[-1]
            show(f"{first.started}, results {first.seq} to {last.seq}\n{results_table(results)}")
            received.clear()

    def subscribe(*_: Any) -> None:
        client.subscribe([(f"{root}/result/+", 1), (f"{root}/config/state", 1)])

    client.on_connect = subscribe
    client.on_subscribe = lambda *_: is_listening.set()
    client.on_message = on_message
    subscribe()
    is_listening.wait(_CONNECT_S)
