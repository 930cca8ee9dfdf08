"""Reports the daemon's state to systemd."""

import math
import os
import socket
import time
from contextlib import suppress

_FEEDS_PER_TIMEOUT = 4


class Notifier:
    """Sends sd_notify messages. Outside a systemd service, its methods do nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", "") in ("", str(os.getpid()))
        has_watchdog = is_ours and timeout_us.isdecimal()
        self._period_s = int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT if has_watchdog else math.inf
        self._due_s = 0.0 if has_watchdog else math.inf

    def ready(self) -> None:
        self._send("READY=1")

    def show(self, status: str) -> None:
        """Set the line that `systemctl status` shows."""
        self._send(f"STATUS={status}")

    def feed_watchdog(self) -> None:
        """Reset the watchdog timer if that is due.

        Only the measuring loop may call this, so that systemd restarts the daemon if that loop
        hangs.
        """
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
