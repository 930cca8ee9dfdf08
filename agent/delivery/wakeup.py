"""Wakes the network thread, so that it need not poll for work many times a second."""

import select
import socket
from contextlib import suppress

from paho.mqtt.client import Client


class Wakeup:
    """A socket pair that interrupts the network thread's `select`."""

    def __init__(self) -> None:
        self._writer, self._reader = socket.socketpair()
        self._writer.setblocking(False)

    def notify(self) -> None:
        with suppress(OSError):  # a wakeup is already pending, or the pair is closed
            self._writer.send(b"!")

    def wait(self, client: Client, timeout_s: float) -> None:
        """Blocks until `notify` is called, the client's socket is ready, or the timeout passes."""
        connection = client.socket()
        # TLS and WebSockets may have buffered bytes, which `select` cannot see.
        if connection is None or getattr(connection, "pending", int)():
            return
        writers = [connection] if client.want_write() else []
        with suppress(OSError, ValueError):  # the client's loop will detect the closed connection
            if self._reader in select.select([connection, self._reader], writers, [], timeout_s)[0]:
                self._reader.recv(4096)

    def close(self) -> None:
        self._writer.close()
        self._reader.close()
