"""An MQTT broker that runs on loopback inside this process."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bandwarden.core.base.errors import InputError

_TIMEOUT_S = 10


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Runs the broker, and yields its URL."""
    try:
        from amqtt.broker import Broker
    except ModuleNotFoundError:
        raise InputError(
            "the demo needs a broker: install the [demo] extra, or give --broker"
        ) from None

    class PatchedBroker(Broker):  # type: ignore[misc]
        async def _publish_retained_messages_for_subscription(
            self, subscription: tuple[str, int], session: Any
        ) -> None:
            """Sends a client the retained messages of its own subscriptions only.

            amqtt goes through every client's subscriptions for a new client, and fails if they
            change meanwhile.
            """
            if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": address}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> Any:
        broker = PatchedBroker(settings)
        await broker.start()
        return broker

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    broker = asyncio.run_coroutine_threadsafe(start(), loop).result(_TIMEOUT_S)
    try:
        yield f"mqtt://{address}"
    finally:
        asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(_TIMEOUT_S)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
