"""Starts the collector and the web server, and stops them together."""

import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import TYPE_CHECKING

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError

from .ingest.collector import SESSION_S, Collector
from .ingest.evidence import EVIDENCE_PER_DAY, fetching_evidence
from .notify.notifier import notifying
from .notify.targets import read_targets
from .storage import users
from .storage.database import Database, DatabaseError
from .storage.retention import Retention
from .storage.schema import prepare

if TYPE_CHECKING:
    from .web.control import Control  # it needs Flask

_SUBSCRIBING_S = 15
_WEB_THREADS = 8


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `bandwarden dashboard`."""

    mqtt: MqttTable
    database: str
    host: str = "127.0.0.1"
    port: int | None
    """None serves no page, and 0 takes a free port."""
    password: str | None = field(default=None, repr=False)
    key: Key | None = None
    collector: str | None = None
    retention: Retention = field(default_factory=Retention)
    evidence_per_day: int = EVIDENCE_PER_DAY
    session_s: int = SESSION_S
    notify: tuple[str, ...] = field(default=(), repr=False)
    """Apprise URLs."""


def is_installed() -> bool:
    return all(find_spec(name) for name in ("flask", "waitress", "uplot"))


def check_installed() -> None:
    if not is_installed():
        raise InputError('the dashboard needs its extra: pip install ".[dashboard]" in a clone')


@contextmanager
def running_dashboard(settings: Settings, stop: threading.Event) -> Iterator[str | None]:
    """Runs the dashboard, and yields the page's address, or None if it serves no page.

    If the password was generated, the address contains it and signs the user in. An unexpected
    error in the collector sets `stop`.
    """
    check_installed()
    from .web.access import is_loopback
    from .web.control import Control

    database, targets = Database(settings.database), read_targets(settings.notify)
    database_id = prepare(database)
    collector = _collector(settings, database, database_id)
    if not (settings.password or is_loopback(settings.host) or _has_users(database)):
        raise InputError(
            f"listening on {settings.host} needs a login: "
            "add a user with `bandwarden users add`, or give --password-file"
        )
    control = Control(settings.mqtt, settings.key)
    with (
        fetching_evidence(database, control.evidence_zip, settings.evidence_per_day),
        notifying(database, database_id, targets, lambda: not collector.problem),
        _collecting(collector, stop),
    ):
        # Subscribe before opening the port, so that a client that can connect may rely on it.
        collector.has_tried.wait(_SUBSCRIBING_S)
        yield None if settings.port is None else _serve(settings, database, collector, control)


def retire(settings: Settings) -> None:
    """Removes this collector's session from the broker for good."""
    database = Database(settings.database)
    try:
        _collector(settings, database, prepare(database)).retire()
    except DatabaseError as error:
        raise InputError(f"cannot write to {database} ({error}): fix that, and retry") from None


def _has_users(database: Database) -> bool:
    with closing(database.connect()) as db:
        return users.any_exist(db)


def _collector(settings: Settings, database: Database, database_id: str) -> Collector:
    name = settings.collector
    return Collector(
        settings.mqtt, database, database_id, settings.retention, name, settings.session_s
    )


@contextmanager
def _collecting(collector: Collector, stop: threading.Event) -> Iterator[None]:
    done = threading.Event()
    with ThreadPoolExecutor(1, "collector") as thread:
        work = thread.submit(collector.run, done)
        work.add_done_callback(lambda _: stop.set())
        try:
            yield
        finally:
            done.set()
        work.result()


def _serve(settings: Settings, database: Database, collector: Collector, control: "Control") -> str:
    from waitress.server import create_server

    from .web.access import Access, is_loopback
    from .web.app import MAX_REQUEST_BYTES, create_app

    host = settings.host
    access = Access(database, settings.password, is_loopback(host))
    app = create_app(database, access, control, lambda: collector.problem)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, settings.port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host} port {settings.port} ({error.strerror}): "
            "choose another --port or --host"
        ) from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        app,
        sockets=[listener],
        threads=_WEB_THREADS,
        connection_limit=500,
        asyncore_use_poll=True,
        max_request_body_size=MAX_REQUEST_BYTES,
    )
    # The server holds nothing that must be saved, so its thread can end with the process.
    threading.Thread(target=server.run, name="web", daemon=True).start()
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    is_generated = access.password != settings.password
    return f"{address}#/signin?password={access.password}" if is_generated else address
