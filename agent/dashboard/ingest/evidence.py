"""Fetches each alert's evidence into its case, because a sensor deletes old evidence for room."""

import hashlib
import io
import logging
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from bandwarden.agent.dashboard.storage.cases.alerts import printable
from bandwarden.agent.dashboard.storage.database import Connection, Database, DatabaseError, Row
from bandwarden.core.base.errors import InputError

from .evidence_spectrum import spectrum_in

Download = Callable[[str, str], io.BytesIO]
"""Returns a zip file, given the ids of a sensor and its evidence, or raises `InputError`."""

EVIDENCE_PER_DAY = 3
_DAY_S = 86400
_POLL_S = 1.0
_FIRST_RETRY_S = 3.0  # A recording may end after its alert is sent.
_MOST_ATTEMPTS = 25  # in about ten days
_LEASE_S = 1000.0  # No download takes longer.
_log = logging.getLogger(__name__)

_Text = Annotated[str, Meta(max_length=2000)]


class _Receiver(Struct):
    driver: _Text | None = None
    gain_db: float | None = None


class _Report(Struct):
    """What a case's report quotes from evidence.json."""

    version: _Text | None = None
    command: _Text | None = None
    reproduced: bool | None = None
    receiver: _Receiver | None = None


@contextmanager
def fetching_evidence(database: Database, download: Download, per_day: int) -> Iterator[None]:
    """A download that the end of the process cuts off is repeated when its lease has run out."""
    stop = threading.Event()
    work = partial(_keep_fetching, database, download, per_day, stop)
    threading.Thread(target=work, name="evidence", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _keep_fetching(
    database: Database, download: Download, per_day: int, stop: threading.Event
) -> None:
    while not stop.wait(_POLL_S):
        # The collector reports a database's faults.
        with suppress(DatabaseError), closing(database.connect()) as db:
            while not stop.is_set():
                if not fetch_next(db, download, per_day, time.time()):
                    stop.wait(_POLL_S)


def fetch_next(db: Connection, download: Download, per_day: int, now_s: float) -> bool:
    """Deals with the evidence that has waited longest. Returns False if none is due.

    `per_day` limits the downloads for one case from one sensor, whose link may be metered.
    """
    row = db.first(
        """SELECT alert, case_id, sensor, due, attempts FROM case_evidence e WHERE due <= ?
           AND sensor IN (SELECT sensor FROM sensors WHERE status = 'online')
           ORDER BY due LIMIT 1""",
        now_s,
    )
    if not row:
        return False
    leasing = "UPDATE case_evidence SET due = ? WHERE alert = ? AND due = ? RETURNING alert"
    if not db.execute(leasing, now_s + _LEASE_S, row["alert"], row["due"]):
        return True  # another collector has it
    recent = db.execute(
        "SELECT 1 FROM case_evidence WHERE case_id = ? AND sensor = ? AND fetched > ?",
        *(row["case_id"], row["sensor"], now_s - _DAY_S),
    )
    if len(recent) >= per_day:
        _postpone(db, row, None, f"it was left on the sensor, as --evidence-per-day is {per_day}")
        return True
    try:
        fetch(db, download, row["alert"], now_s)
    except (InputError, OSError) as error:
        due_s = now_s + min(_FIRST_RETRY_S * 2 ** row["attempts"], _DAY_S)
        if is_last := row["attempts"] + 1 >= _MOST_ATTEMPTS:
            _log.warning("gave up on evidence for case %d: %s", row["case_id"], error)
        _postpone(db, row, None if is_last else due_s, str(error))
    return True


def fetch(db: Connection, download: Download, alert_id: str, now_s: float) -> None:
    """Downloads an alert's evidence and stores it. Evidence that is kept is never replaced."""
    row = db.first(
        """SELECT e.sensor, name, frequency_hz, bandwidth_hz, EXISTS (
               SELECT 1 FROM case_evidence o JOIN case_alerts later ON later.id = o.alert
               WHERE o.sensor = e.sensor AND o.name = e.name AND later.received > a.received
           ) AS is_replaced
           FROM case_evidence e JOIN case_alerts a ON a.id = e.alert
               JOIN cases c ON c.id = e.case_id
           WHERE alert = ? AND fetched IS NULL""",
        alert_id,
    )
    if not row:
        return
    if row["is_replaced"]:
        raise InputError("the sensor was restored from a backup, and has lost this evidence")
    archive = download(row["sensor"], row["name"])
    with zipfile.ZipFile(archive) as opened:
        files = {name.rpartition("/")[2]: opened.read(name) for name in opened.namelist()}
    if not files:
        raise InputError(f"{row['sensor']} sent no files: try again later")
    spectrum = spectrum_in(files, row["frequency_hz"], row["bandwidth_hz"])
    db.execute(
        """UPDATE case_evidence SET due = NULL, problem = NULL, fetched = ?, contents = ?,
           spectrum = ?, archive = ? WHERE alert = ? AND fetched IS NULL""",
        now_s,
        msgspec.json.encode(_contents(files)).decode(),
        spectrum and msgspec.json.encode(spectrum).decode(),
        *(archive.getvalue(), alert_id),
    )


def _contents(files: dict[str, bytes]) -> Row:
    report = _Report()
    with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
        report = msgspec.json.decode(files.get("evidence.json", b""), type=_Report)
    listed = [
        {"name": name, "size": len(data), "sha256": hashlib.sha256(data).hexdigest()}
        for name, data in files.items()
    ]
    return {"files": listed, **msgspec.structs.asdict(report)}


def _postpone(db: Connection, row: Row, due_s: float | None, problem: str) -> None:
    db.execute(
        """UPDATE case_evidence SET due = ?, problem = ?, attempts = attempts + 1
           WHERE alert = ? AND fetched IS NULL""",
        *(due_s, printable(problem, 500), row["alert"]),
    )
