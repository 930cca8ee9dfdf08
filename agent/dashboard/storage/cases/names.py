"""Copies holders and the sensors' names and positions into cases, which outlast any config."""

from typing import Any

import msgspec
from msgspec import Struct

from bandwarden.agent.dashboard.storage.database import Connection

from .alerts import printable

_LONGEST_NAME = 200
_OF_A_LICENSE = ("holder", "call_sign", "site")
_OF_A_STATION = ("name", "latitude", "longitude")


class _Config(Struct):
    licenses: list[dict[str, Any]] = []


class _State(Struct):
    config: _Config
    name: Any = None
    latitude: Any = None
    longitude: Any = None


def copy_names(db: Connection, sensor: str) -> None:
    """Completes a sensor's cases from its config. Closed cases and described alerts stay as is."""
    row = db.first(
        """SELECT config_state FROM sensors s WHERE sensor = ?
           AND EXISTS (SELECT 1 FROM case_alerts a WHERE a.sensor = s.sensor)""",
        sensor,
    )
    if not (row and row["config_state"]):
        return
    state = msgspec.json.decode(row["config_state"], type=_State)
    if station := {key: v for key in _OF_A_STATION if (v := getattr(state, key)) is not None}:
        db.execute(
            "UPDATE case_alerts SET station = ? WHERE sensor = ? AND station IS NULL",
            *(msgspec.json.encode(station).decode(), sensor),
        )
    tables = {table["id"]: table for table in state.config.licenses}
    for case in db.execute(
        """SELECT id, license, holder, call_sign, site FROM cases WHERE state <> 'closed'
           AND license IN (SELECT license FROM case_alerts WHERE sensor = ?)""",
        sensor,
    ):
        table = tables.get(case["license"], {})
        known = [case[key] for key in _OF_A_LICENSE]
        stated = [_text(table.get(key)) or case[key] for key in _OF_A_LICENSE]
        if stated != known:
            setting = "UPDATE cases SET holder = ?, call_sign = ?, site = ? WHERE id = ?"
            db.execute(setting, *stated, case["id"])


def _text(value: object) -> str | None:
    return printable(value, _LONGEST_NAME) if isinstance(value, str) else None
