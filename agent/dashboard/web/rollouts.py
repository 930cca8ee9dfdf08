"""The routes that preview, push and undo a change to an emission class on many sensors."""

import time
from contextlib import closing
from typing import Any

from flask import Blueprint, Response
from msgspec import Struct, field

from bandwarden.agent.base.validation import suggestion
from bandwarden.agent.dashboard.queries import rollouts as queries
from bandwarden.agent.dashboard.queries.class_preview import preview
from bandwarden.agent.dashboard.storage import rollouts
from bandwarden.agent.dashboard.storage.database import Connection, Database
from bandwarden.agent.dashboard.storage.rollouts import ClassTable
from bandwarden.agent.remote.protocol.payloads import check_values, json_table
from bandwarden.agent.remote.protocol.sections import read_sections, written
from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.emission_classes import ClassOverride

from . import arguments
from .answers import found, json_answer
from .control import Control
from .roles import needs, user_name
from .rollout_sender import send_in_background

_ONE = "/class-changes/<int(max=1000000000):change>"


class _Change(Struct, forbid_unknown_fields=True):
    emission_class: str = field(name="class")
    keys: dict[str, Any]
    """Keys that are not named keep their values. Null restores the built-in value."""
    sensors: list[str] | str
    """The sensors' ids, or "all"."""


def rollout_routes(database: Database, control: Control) -> Blueprint:
    routes = Blueprint("rollouts", __name__)

    def started(change: int) -> Response:
        send_in_background(database, control, change)
        return json_answer(id=change)

    @routes.get("/class-preview")
    def get_preview() -> Response:
        name, only = arguments.needed("class"), arguments.text("sensor")
        keys = _checked(name, json_table((arguments.text("keys") or "{}").encode()))
        with closing(database.connect()) as db:
            return json_answer(**preview(db, name, keys, control.obstacle, time.time(), only))

    @routes.get("/class-changes")
    def get_changes() -> Response:
        with closing(database.connect()) as db:
            return json_answer(**queries.rollouts(db, arguments.page(), time.time()))

    @routes.get(_ONE)
    def get_change(change: int) -> Response:
        chosen = (change, arguments.one_of("outcome", queries.OUTCOMES), arguments.page())
        with closing(database.connect()) as db:
            return json_answer(**found(queries.rollout(db, *chosen, time.time()), "change"))

    @routes.post("/class-changes")
    @needs("operator")
    def push() -> Response:
        change = arguments.body(_Change)
        if not (keys := _checked(name := change.emission_class, change.keys)):
            raise InputError("there is nothing to push: name a key, such as x_db")
        with closing(database.connect()) as db:
            sensors = _known_sensors(db, change.sensors)
            return started(rollouts.begin(db, user_name(), name, keys, sensors))

    @routes.post(f"{_ONE}/undo")
    @needs("operator")
    def undo(change: int) -> Response:
        with closing(database.connect()) as db:
            original = found(rollouts.find(db, change), "change")
            return started(rollouts.begin_undo(db, user_name(), original))

    @routes.post(f"{_ONE}/resend")
    @needs("operator")
    def resend(change: int) -> Response:
        with closing(database.connect()) as db:
            rollouts.queue_again(db, user_name(), found(rollouts.find(db, change), "change"))
        return started(change)

    return routes


def _checked(emission_class: str, keys: ClassTable) -> ClassTable:
    """Returns the keys as a sensor's state would spell them, or raises for a faulty one."""
    check_values({emission_class: keys})
    for key in keys.keys() - (known := ClassOverride.__struct_fields__):
        raise InputError(f"a class has no key {key!r}; {suggestion(key, known)}")
    stated = {key: value for key, value in keys.items() if value is not None}
    table = written(read_sections({"classes": {emission_class: stated}}))["classes"][emission_class]
    return {key: table.get(key) for key in keys}


def _known_sensors(db: Connection, wanted: list[str] | str) -> list[str]:
    rows = db.execute("SELECT sensor FROM sensors WHERE config_state IS NOT NULL")
    known = {row["sensor"] for row in rows}
    if isinstance(wanted, str) and wanted != "all":
        raise InputError('sensors must be a list of ids, or "all"')
    if not (sensors := known if isinstance(wanted, str) else set(wanted)):
        raise InputError("there is no sensor to push to: choose at least one")
    if unknown := sensors - known:
        raise InputError(f"no config of the sensor {min(unknown)!r:.80} is known: check its id")
    return sorted(sensors)
