"""Tells systemd how the daemon is doing. Without systemd it does nothing."""

import math
import os
import socket
import time
from contextlib import suppress

_FEEDS_PER_TIMEOUT = 4


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", "") in ("", str(os.getpid()))
        is_watched = is_ours and timeout_us.isdecimal()
        self._period_s = int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT if is_watched else math.inf
        self._due_s = 0.0 if is_watched else math.inf

    def ready(self) -> None:
        self._send("READY=1")

    def show(self, status: str) -> None:
        self._send(f"STATUS={status}")

    def feed_watchdog(self) -> None:
        """Only the measuring loop may call it, so that a hang there ends in a restart."""
        if (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + self._period_s
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def _send(self, line: str) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.sendto(line.encode(), socket.MSG_DONTWAIT, self._address)
