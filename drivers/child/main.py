"""The child's program. Its arguments are the descriptors of its socket and its shared memory."""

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
    # Even when stuck, it must not outlive a killed daemon and keep the device.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    # A service manager signals every process, but the daemon ends this one in good order.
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
