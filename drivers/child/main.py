"""The child's entry point. Its arguments are the file descriptors of its socket and memory."""

import ctypes
import os
import signal
import socket
import sys
import threading
from pkgutil import resolve_name
from typing import NoReturn

from bandwarden.core.base.errors import InputError

from .link import Failure, Job, Link, SetupError, decoder

_PR_SET_PDEATHSIG = 1


def main() -> NoReturn:
    # The kernel kills this process when the daemon dies, so that it cannot keep the device open.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    # A service manager sends SIGTERM to every process. The daemon shuts this one down in order.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    link = Link(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))

    def fail(error: BaseException | None) -> NoReturn:
        problem = str(error) if isinstance(error, InputError) else f"the driver failed: {error!r}"
        try:
            link.send(Failure(problem, isinstance(error, SetupError)))
        finally:
            os._exit(1)

    sys.excepthook = lambda _kind, error, _traceback: fail(error)
    threading.excepthook = lambda raised: fail(raised.exc_value)
    job = decoder(Job).decode(link.receive())
    argument = decoder(resolve_name(job.argument_type)).decode(link.receive())
    resolve_name(job.work)(link, argument)
    os._exit(0)  # a library's own cleanup may hang


if __name__ == "__main__":
    main()
