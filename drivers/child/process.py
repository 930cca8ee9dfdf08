"""Starts one child, listens to it, and ends it whatever state it is in."""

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
"""A module's function. It runs in the child, and should return when the link closes."""

_SLOTS = 256  # 3.5 s of an RTL-SDR, which rides out a slow write to the card
_EXIT_S = 1.0
_KEPT_OUTPUT_BYTES = 300


class ChildProcess:
    def __init__(self, work: Work[Argument], argument: Argument, replies: Any) -> None:
        """`replies` is the union of the messages that `work` sends."""
        self._decoder = decoder(replies | Failure)
        self._last_output = b""
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        # It has no name, so nothing is left behind after a crash.
        with theirs, os.fdopen(os.memfd_create("bandwarden"), "wb") as memory:
            memory.truncate(memory_bytes(_SLOTS))
            self.link = Link(ours, memory.fileno())
            shared = (theirs.fileno(), memory.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.main", *map(str, shared)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,  # libraries chatter, and would at every new attempt
                stderr=subprocess.STDOUT,
                pass_fds=shared,
                process_group=0,  # Ctrl-C is for the daemon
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
        with suppress(OSError):  # a child that is dead or deaf shows in `receive`
            self.link.send(message)

    def receive(self, timeout_s: float) -> Message | None:
        """Raises an `InputError` if the child failed or died."""
        ready = dict(self._poller.poll(1000 * timeout_s))
        if self._output.fileno() in ready:
            output = os.read(self._output.fileno(), 2**16)
            self._last_output = (self._last_output + output)[-_KEPT_OUTPUT_BYTES:]
            if not output:
                self._poller.unregister(self._output)
        if self.link.connection.fileno() not in ready:
            return None
        if not (encoded := self.link.receive()):
            raise InputError(self._cause_of_death())
        message: Message = self._decoder.decode(encoded)
        if isinstance(message, Failure):
            raise (SetupError if message.is_lasting else InputError)(message.problem)
        return message

    def close(self) -> None:
        """Give it a moment to close its device."""
        self.link.connection.shutdown(socket.SHUT_WR)
        self._wait()
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._wait()  # one that is stuck in the kernel is reaped later, by `subprocess`
        self.link.connection.close()
        self._output.close()

    def _wait(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)

    def _cause_of_death(self) -> str:
        self._wait()
        status = self._process.returncode or 0
        cause = signal.strsignal(-status) if status < 0 else f"status {status}"
        lines = self._last_output.decode(errors="replace").strip().splitlines()
        last_words = f" after printing {lines[-1]!r}" if lines else ""
        return f"the driver's process ended ({cause}){last_words}: check the device and its library"
