"""Sends a change of an emission class, or its undo, to the queued sensors, a few at a time.

What a sensor had before is stored before its request is published, so that a change can be undone
whenever the dashboard stops.
"""

import logging
import threading
from contextlib import closing

from bandwarden.agent.config.sensor import check_id
from bandwarden.agent.dashboard.storage import rollouts
from bandwarden.agent.dashboard.storage.database import Connection, Database, DatabaseError, Row
from bandwarden.agent.dashboard.storage.rollouts import ClassTable, as_json, decoded, set_status
from bandwarden.agent.messages.remote import ConfigState, Fault, Refusal, sha256_of
from bandwarden.agent.remote.operator.link import Link
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.sections import read_sections
from bandwarden.core.base.errors import InputError

from .control import Control

_SENSORS_AT_ONCE = 100  # their retained messages fit the default queue of a mosquitto broker
_log = logging.getLogger(__name__)


def send_in_background(database: Database, control: Control, rollout: int) -> None:
    arguments = (database, control, rollout)
    threading.Thread(target=_send, args=arguments, name="rollout", daemon=True).start()


def _send(database: Database, control: Control, rollout_id: int) -> None:
    queued = "SELECT * FROM rollout_sensors WHERE rollout = ? AND status = 'queued' ORDER BY sensor"
    try:
        with closing(database.connect()) as db:
            rollout = rollouts.find(db, rollout_id) or {}
            try:
                while rows := db.execute(f"{queued} LIMIT {_SENSORS_AT_ONCE}", rollout_id):
                    if sensors := [row["sensor"] for row in rows if _has_usable_id(db, row)]:
                        with control.pushing_to(sensors) as link:
                            usable = [row for row in rows if row["sensor"] in sensors]
                            _send_some(db, link, control, rollout, usable)
            except InputError as error:  # the broker is out of reach
                with db.transaction():
                    for row in db.execute(queued, rollout_id):
                        set_status(db, row, "not_sent", _faults(error))
    except DatabaseError as error:
        _log.warning("change %d is interrupted (%s): send it again", rollout_id, error)


def _has_usable_id(db: Connection, row: Row) -> bool:
    try:
        check_id(row["sensor"])
    except InputError as error:
        set_status(db, row, "not_sent", _faults(error))
        return False
    return True


def _send_some(db: Connection, link: Link, control: Control, rollout: Row, rows: list[Row]) -> None:
    prepared = [(row, *_prepare(db, link, control, rollout, row)) for row in rows]
    payloads = {}
    with db.transaction():
        rollouts.attend(db, rollout["id"])
        for row, payload, changes in prepared:
            if set_status(db, row, **changes) and payload:  # unless it was undone meanwhile
                payloads[row["sensor"]] = payload
    for sensor, payload in payloads.items():
        row = {"rollout": rollout["id"], "sensor": sensor, "status": "sending"}
        try:
            link.publish(sensor, "config/set", payload, retain=True)
        except InputError as error:
            set_status(db, row, "not_sent", _faults(error))
            rollouts.attend(db, rollout["id"])
        else:
            set_status(db, row, "pending")


def _prepare(
    db: Connection, link: Link, control: Control, rollout: Row, row: Row
) -> tuple[bytes | None, Row]:
    """Returns the sensor's request if it needs one, and the changes to its row."""
    sensor, name, row = row["sensor"], rollout["emission_class"], decoded(row, "former", "wanted")
    original = _original_row(db, rollout, sensor)
    try:
        state, retained = link.state_of(sensor), link.requests.get(sensor, b"")
        draft = Draft(sensor, state, retained, control.key)
        read_sections({"classes": draft.sections.get("classes", {})})  # a state may be faulty
        present = _table(draft, name)
        keys = _restoring_keys(original, present, name) if original else rollout["keys"]
        for later in rollouts.later_changes(db, rollout, sensor):
            if shared := sorted(later["keys"].keys() & keys.keys()):
                raise InputError(f"change {later['id']} has set {shared[0]} since: undo that first")
        draft.set_class(name, keys)
        had_table = (original["former"] if original else None) is not None
        if not (_table(draft, name) or had_table or present == {}):
            draft.remove_class(name)
        wanted = _table(draft, name)
        # The request that is being undone must leave the broker, even if the sensor refused it.
        must_withdraw = original and sha256_of(retained) == original["sha256"]
        if wanted == present and not (draft.builds_on_pending or must_withdraw):
            return None, {"status": "unchanged"}
        _leave_out_local(draft, state)
        payload = draft.payload()
    except InputError as error:
        return None, {"status": "not_sent", "faults": _faults(error)}
    # An interrupted attempt may have arrived, and then only its record knows what was before.
    former = row["former"] if row["sha256"] and present == row["wanted"] else present
    tables = {"former": as_json(former), "wanted": as_json(wanted)}
    request = {"revision": draft.revision, "sha256": sha256_of(payload)}
    return payload, {"status": "sending", **tables, **request}


def _table(draft: Draft, emission_class: str) -> ClassTable | None:
    table: ClassTable | None = draft.sections.get("classes", {}).get(emission_class)
    return table


def _leave_out_local(draft: Draft, state: ConfigState) -> None:
    """Sends no copy of what the sensor's own file sets, which may change while it is offline."""
    draft.sections = {
        name: section
        for name, section in draft.sections.items()
        if name in ("classes", *state.remote_sections) or section != state.config.get(name)
    }


def _original_row(db: Connection, rollout: Row, sensor: str) -> Row | None:
    query = "SELECT * FROM rollout_sensors WHERE rollout = ? AND sensor = ?"
    row = db.first(query, rollout["undoes"], sensor) if rollout["undoes"] else None
    return row and decoded(row, "former", "wanted")


def _restoring_keys(original: Row, present: ClassTable | None, name: str) -> ClassTable:
    """Returns the former values of the changed keys, unless one has got a third value since."""
    former, wanted = original["former"] or {}, original["wanted"] or {}
    keys = {key: former.get(key) for key in rollouts.differing_keys(former, wanted)}
    for key in keys:
        if (value := (present or {}).get(key)) not in (former.get(key), wanted.get(key)):
            shown = "its built-in value" if value is None else value
            raise InputError(
                f"{key} of {name} has been set to {shown} since, and stays so: "
                "undo that change first, or push the value that you want"
            )
    return keys


def _faults(error: InputError) -> list[Fault]:
    return error.faults if isinstance(error, Refusal) else Refusal(Fault("", str(error))).faults
