"""Starts one child process, receives its messages, and ends it even if it hangs."""

import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from msgspec import Struct

from bandwarden.core.base.errors import InputError

from .link import Failure, Job, Link, Message, SetupError, decoder, memory_bytes, name_of

Argument = TypeVar("Argument", bound=Struct)
Work = Callable[[Link, Argument], None]
"""A module-level function that runs in the child. It should return when the link closes."""

_SLOTS = 256  # holds 3.5 s of RTL-SDR samples, enough to outlast a slow write to an SD card
_EXIT_S = 1.0
_KEPT_OUTPUT_BYTES = 300


class ChildProcess:
    """A process that runs `work(link, argument)`."""

    def __init__(self, work: Work[Argument], argument: Argument, replies: Any) -> None:
        """`replies` is the union of the message types that `work` sends."""
        self._decoder = decoder(replies | Failure)
        self._last_output = b""
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        # The shared memory is anonymous, so a crash leaves nothing behind.
        with theirs, os.fdopen(os.memfd_create("bandwarden"), "wb") as memory:
            memory.truncate(memory_bytes(_SLOTS))
            self.link = Link(ours, memory.fileno())
            shared = (theirs.fileno(), memory.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.main", *map(str, shared)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,  # captured, because libraries print on every retry
                stderr=subprocess.STDOUT,
                pass_fds=shared,
                process_group=0,  # Ctrl-C must reach only the daemon
            )
        ours.setblocking(False)
        assert self._process.stdout
        self._output = self._process.stdout
        self._poller = select.poll()
        for source in (ours, self._output):
            self._poller.register(source, select.POLLIN)
        self.send(Job(name_of(work), name_of(type(argument))))
        self.send(argument)

    def send(self, message: Struct) -> None:
        with suppress(OSError):  # `receive` detects a child that has died or stopped reading
            self.link.send(message)

    def receive(self, timeout_s: float) -> Message | None:
        """Return a message, or None if none arrived. Raise `InputError` if the child failed."""
        ready = dict(self._poller.poll(1000 * timeout_s))
        if self._output.fileno() in ready:
            output = os.read(self._output.fileno(), 2**16)
            self._last_output = (self._last_output + output)[-_KEPT_OUTPUT_BYTES:]
            if not output:
                self._poller.unregister(self._output)
        if self.link.connection.fileno() not in ready:
            return None
        if not (encoded := self.link.receive()):
            raise InputError(self._describe_exit())
        message: Message = self._decoder.decode(encoded)
        if isinstance(message, Failure):
            raise (SetupError if message.is_permanent else InputError)(message.problem)
        return message

    def close(self) -> None:
        """End the child after giving it a moment to close its device."""
        self.link.connection.shutdown(socket.SHUT_WR)
        self._wait()
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._wait()  # `subprocess` later reaps a child that is stuck in the kernel
        self.link.connection.close()
        self._output.close()

    def _wait(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)

    def _describe_exit(self) -> str:
        self._wait()
        status = self._process.returncode or 0
        cause = signal.strsignal(-status) if status < 0 else f"status {status}"
        lines = self._last_output.decode(errors="replace").strip().splitlines()
        last_output = f" after printing {lines[-1]!r}" if lines else ""
        return (
            f"the driver's process ended ({cause}){last_output}: check the device and its library"
        )
