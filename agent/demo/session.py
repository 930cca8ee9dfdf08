"""Runs the real daemon on a simulated band, and shows what a subscriber receives."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import msgspec
from paho.mqtt.client import MQTTMessage

from ...core.compliance.result import Result
from ...core.errors import InputError
from ..config import Config, load_config
from ..daemon import run_daemon
from ..delivery.broker_url import parse_broker_url
from ..delivery.client import connect
from ..delivery.settings import MqttTable
from ..tables import results_table
from .broker import embedded_broker

SCENE = Path(__file__).with_name("scene.toml")
_CONNECT_S = 5
_LAST_DELIVERY_S = 0.3  # from the broker's acknowledgment to the subscriber


def run_demo(stop: threading.Event, duration_s: float | None, broker_url: str | None) -> None:
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        config = replace(
            load_config(SCENE),
            folder=Path(stack.enter_context(TemporaryDirectory(prefix="bandwarden-"))),
            mqtt=MqttTable(url=broker_url or stack.enter_context(embedded_broker())),
        )
        topics = f"{config.mqtt.prefix}/{config.sensor.id}/result/+"
        click.echo(
            f"A simulated band, measured every {config.measure.interval_s:g} s. Ctrl-C stops.\n"
            f"Subscribed to {topics} on {parse_broker_url(config.mqtt.url)}\n",
            err=True,
        )
        show = stack.enter_context(_screen())
        stack.enter_context(_subscriber(config, topics, show))
        run_daemon(config, stop, duration_s)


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
def _subscriber(config: Config, topics: str, show: Callable[[str], None]) -> Iterator[None]:
    received: list[Result] = []
    is_listening = threading.Event()

    def on_message(_client: Any, _data: Any, message: MQTTMessage) -> None:
        if message.retain:  # left on the broker by an earlier demo
            return
        received.append(msgspec.json.decode(message.payload, type=Result))
        if len(received) == len(config.licenses):
            first, last = received[0], received[-1]
            show(f"{first.started}, results {first.seq} to {last.seq}\n{results_table(received)}")
            received.clear()

    broker = parse_broker_url(config.mqtt.url)
    refusal = InputError(f"cannot subscribe on {broker}: check it, or leave --broker out")
    try:
        client = connect(config.mqtt, config.folder)
    except InputError:
        raise refusal from None

    def on_connect(*_: Any) -> None:
        client.subscribe(topics, qos=1)

    client.on_connect = on_connect
    client.on_subscribe = lambda *_: is_listening.set()
    client.on_message = on_message
    on_connect()
    try:
        if not is_listening.wait(_CONNECT_S):
            raise refusal
        yield
        time.sleep(_LAST_DELIVERY_S)
    finally:
        client.disconnect()
        client.loop_stop()
