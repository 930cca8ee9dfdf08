"""Sends the page's requests to the sensors, in the same way as `bandwarden remote`."""

import io
import re
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.dashboard.storage import audit
from bandwarden.agent.dashboard.storage.database import Connection, Row, marks
from bandwarden.agent.messages.remote import (
    ConfigState,
    EvidenceCommand,
    Fault,
    MeasureCommand,
    Refusal,
    Reply,
)
from bandwarden.agent.remote.operator import operations
from bandwarden.agent.remote.operator.link import Link, NoAnswerError
from bandwarden.agent.remote.operator.requests import Draft, answer_to
from bandwarden.agent.remote.protocol.payloads import peek
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError

from .roles import user_name

_ANSWER_S = 3.0  # a later answer reaches the page through the collector
_CHUNK_S = 30.0
_DOWNLOAD_S = 900.0
_MAX_DOWNLOAD_BYTES = 200 << 20
_MAX_DOWNLOADS = 3


class Edits(Struct, forbid_unknown_fields=True):
    """Changes to one sensor's config.

    Keys that are not named keep their values. Null removes a key, a license or a class.
    """

    sensor: str
    licenses: dict[str, dict[str, Any] | None] = {}
    classes: dict[str, dict[str, Any] | None] = {}
    everywhere: bool = False
    """Also change these licenses on the other sensors that monitor them."""


class _BoundedLink(Link):
    """A link that limits a download's size and duration, which the sensor would else control."""

    def __init__(self, settings: MqttTable, sensor: str) -> None:
        super().__init__(settings, Path.cwd(), [sensor], _CHUNK_S)
        self._deadline_s, self._bytes = time.monotonic() + _DOWNLOAD_S, 0

    def ask(self, sensor: str, command: MeasureCommand | EvidenceCommand, key: Key | None) -> Reply:
        reply = super().ask(sensor, command, key)
        self._bytes += len(reply.chunk.data) if reply.chunk else 0
        if self._bytes > _MAX_DOWNLOAD_BYTES or time.monotonic() > self._deadline_s:
            raise InputError(
                "the download is too large or too slow: use `bandwarden remote evidence`"
            )
        return reply


class Control:
    """Reads and pushes sensors' configs, and fetches their evidence."""

    def __init__(self, mqtt: MqttTable, key: Key | None) -> None:
        self._mqtt, self.key = mqtt, key
        self._pushing = threading.Lock()  # each request builds on the one before
        self._downloads = threading.Semaphore(_MAX_DOWNLOADS)

    def config(self, db: Connection, sensor: str) -> Row | None:
        """Returns a sensor's config, with the changes of a pending request if there is one."""
        row = db.first(
            """SELECT config_state, status, body FROM sensors LEFT JOIN requests USING (sensor)
               WHERE sensor = ? AND config_state IS NOT NULL""",
            sensor,
        )
        if not row:
            return None
        try:
            state = msgspec.json.decode(row["config_state"], type=ConfigState)
        except msgspec.ValidationError as error:
            raise InputError(f"the config/state of {sensor} is not valid: {error}") from None
        retained = (row["body"] or "").encode()
        draft = Draft(sensor, state, retained, self.key)
        request: object = state.last_request
        if retained and draft.builds_on_pending and not answer_to(retained, state):
            request = {"revision": peek(retained).revision, "status": "pending", "errors": []}
        return {
            "status": row["status"],
            "revision": state.revision,
            "config": draft.sections,
            "request": request,
            "obstacle": self.obstacle(sensor, state),
        }

    def push(self, db: Connection, edits: Edits) -> list[operations.Outcome]:
        """Pushes the edits to their sensor, then, if asked and without errors, to the others."""
        if not (edits.licenses or edits.classes):
            raise InputError("there is nothing to push: name a license or a class")
        changed = {name: keys for name, keys in edits.licenses.items() if keys}
        others = _other_sensors(db, edits.sensor, list(changed)) if edits.everywhere else []
        ids: list[str] = []
        actor = user_name()

        def edit(draft: Draft) -> None:
            for name, keys in edits.classes.items():
                draft.remove_class(name) if keys is None else draft.set_class(name, keys)
            for name, keys in edits.licenses.items():
                draft.remove_license(name) if keys is None else draft.set_license(name, keys)
            ids.extend(table["id"] for table in draft.sections.get("licenses", ()))

        def follow(draft: Draft) -> None:
            for name in changed.keys() & {t["id"] for t in draft.sections.get("licenses", ())}:
                draft.set_license(name, changed[name])

        sensors = [edits.sensor, *others]
        with self.pushing_to(sensors) as link:
            [own] = operations.push(link, [edits.sensor], edit, self.key)
            own.errors = [_with_license_id(fault, ids) for fault in own.errors]
            own.warnings = [_with_license_id(fault, ids) for fault in own.warnings]
            audit_pushes(db, actor, [own], {"licenses": edits.licenses, "classes": edits.classes})
            followed = operations.push(link, [] if own.errors else others, follow, self.key)
            audit_pushes(db, actor, followed, {"licenses": changed})
            return [own, *followed]

    def push_change(
        self, sensors: list[str], change: Callable[[Draft], None]
    ) -> list[operations.Outcome]:
        """Makes the same change to the configs of several sensors."""
        with self.pushing_to(sensors) as link:
            return operations.push(link, sensors, change, self.key)

    @contextmanager
    def pushing_to(self, sensors: list[str]) -> Iterator[Link]:
        """Yields a link that knows these sensors' states. Other pushes wait until it closes."""
        with self._pushing, closing(Link(self._mqtt, Path.cwd(), sensors, _ANSWER_S)) as link:
            link.read_retained()
            yield link

    def evidence_list(self, sensor: str) -> object:
        with self._download_link(sensor) as link:
            return operations.done(link.ask(sensor, EvidenceCommand(), self.key)).files or []

    def evidence_zip(self, sensor: str, evidence_id: str) -> io.BytesIO:
        archive = io.BytesIO()
        with self._download_link(sensor) as link, zipfile.ZipFile(archive, "w") as files:
            for download in operations.downloads(link, sensor, evidence_id, self.key):
                files.writestr(download.name, download.data)
        archive.seek(0)
        return archive

    @contextmanager
    def _download_link(self, sensor: str) -> Iterator[Link]:
        if not self._downloads.acquire(blocking=False):
            raise InputError(f"{_MAX_DOWNLOADS} downloads are under way: wait for one to end")
        try:
            with closing(_BoundedLink(self._mqtt, sensor)) as link:
                link.read_retained()
                yield link
        except NoAnswerError as error:
            raise InputError(f"{str(error).partition(';')[0]}: try again later") from None
        finally:
            self._downloads.release()

    def obstacle(self, sensor: str, state: ConfigState) -> str | None:
        """Returns why the sensor can be sent no request at all, or None if it can."""
        try:
            Draft(sensor, state, None, self.key).payload()
        except Refusal:
            pass  # an edit may fix this fault
        except InputError as error:
            return str(error)
        return None


def audit_pushes(
    db: Connection, actor: str, outcomes: list[operations.Outcome], sent: dict[str, Any]
) -> None:
    """Records who sent each request. The collector records what it changed at the sensor."""
    with db.transaction():
        for outcome in outcomes:
            if outcome.status != "not_sent":
                detail = {"revision": outcome.revision, "status": outcome.status}
                detail |= {name: part for name, part in sent.items() if part}
                audit.record(db, actor, "config", outcome.sensor, "pushed", detail)


def _other_sensors(db: Connection, sensor: str, license_ids: list[str]) -> list[str]:
    if not license_ids:
        return []
    rows = db.execute(
        f"""SELECT DISTINCT sensor FROM watches JOIN sensors USING (sensor)
            WHERE license IN ({marks(license_ids)}) AND sensor <> ? AND config_state IS NOT NULL
            ORDER BY sensor""",
        *license_ids,
        sensor,
    )
    return [row["sensor"] for row in rows]


def _with_license_id(fault: Fault, ids: list[str]) -> Fault:
    """Replaces the index in a fault's path with the license's id, which the editor uses."""
    place = re.match(r"licenses\[(\d{1,6})\]", fault.path)
    if not place or int(place[1]) >= len(ids):
        return fault
    return Fault(f"licenses[{ids[int(place[1])]}]{fault.path[place.end() :]}", fault.message)
