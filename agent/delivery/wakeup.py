"""Wakes the network's thread, so that it need not look for work many times a second."""

import select
import socket
from contextlib import suppress

from paho.mqtt.client import Client


class Wakeup:
    def __init__(self) -> None:
        self._button, self._chime = socket.socketpair()
        self._button.setblocking(False)

    def ring(self) -> None:
        with suppress(OSError):  # it rings already, or nobody listens any more
            self._button.send(b"!")

    def wait(self, client: Client, timeout_s: float) -> None:
        """Until it rings, or the client's connection needs a turn."""
        connection = client.socket()
        # TLS and WebSockets may hold bytes that have left the socket.
        if connection is None or getattr(connection, "pending", int)():
            return
        writers = [connection] if client.want_write() else []
        with suppress(OSError, ValueError):  # the turn will find that the connection is over
            if self._chime in select.select([connection, self._chime], writers, [], timeout_s)[0]:
                self._chime.recv(4096)

    def close(self) -> None:
        self._button.close()
        self._chime.close()
