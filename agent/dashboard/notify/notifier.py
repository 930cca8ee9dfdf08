"""Runs the notifications: a thread for each target, so that none waits for another, and a watch."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from bandwarden.agent.dashboard.storage.database import Connection, Database, DatabaseError
from bandwarden.core.base.errors import InputError

from .sender import Sender
from .targets import Target
from .watch import Watch

_STEP_S = 0.5
_RETRY_S = 2
_FINISHING_S = 20
_log = logging.getLogger(__name__)


@contextmanager
def notifying(
    database: Database,
    database_id: str,
    targets: Sequence[Target],
    is_collecting: Callable[[], bool],
) -> Iterator[None]:
    """Enter it before the collector starts, or the first cases would wait for no target."""
    senders = [Sender(target, database_id) for target in targets]
    try:
        with closing(database.connect()) as db:
            for sender in senders:
                sender.register(db, time.time())
    except DatabaseError as error:
        raise InputError(f"cannot write to {database} ({error}): fix that, and retry") from None
    for target in targets:
        _log.info("notifying %s", target.label)
    done = threading.Event()
    steps = [Watch(is_collecting).step, *(sender.step for sender in senders)]
    threads = [
        threading.Thread(target=_repeat, args=(database, step, done), name="notify", daemon=True)
        for step in steps
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        deadline_s = time.monotonic() + _FINISHING_S  # an abandoned message would be sent twice
        for thread in threads:
            thread.join(deadline_s - time.monotonic())


def _repeat(
    database: Database, step: Callable[[Connection, float], None], done: threading.Event
) -> None:
    while not done.is_set():
        try:
            with closing(database.connect()) as db:
                while not done.wait(_STEP_S):
                    step(db, time.time())
        except DatabaseError:
            done.wait(_RETRY_S)  # the collector reports it
        except Exception:  # noqa: BLE001 (a thread that ended would stop notifying unnoticed)
            _log.exception("notifications have a bug; please report this:")
            done.wait(30 * _RETRY_S)
