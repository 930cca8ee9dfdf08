"""Starts a license's recent record anew when its terms change, as it was judged by the old ones."""

from collections.abc import Sequence
from typing import Any

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.agent.dashboard.storage.records import restart_records

from .messages import Message

_DESCRIPTIVE = {"holder", "call_sign", "site"}  # these keys change no verdict


def restart_changed_records(db: Connection, config_states: Sequence[Message]) -> None:
    """Compares each `config/state` with the stored one. Call it before storing them."""
    for sensor, message in sorted({each.sensor: each for each in config_states}.items()):
        row = db.first("SELECT config_state FROM sensors WHERE sensor = ?", sensor)
        if row and row["config_state"] not in (None, message.body):
            before, after = _terms(row["config_state"]), _terms(message.body)
            changed = [name for name in before.keys() & after if before[name] != after[name]]
            restart_records(db, sensor, changed, message.fields.revision)


def _terms(config_state: str) -> dict[str, dict[str, Any]]:
    tables = msgspec.json.decode(config_state)["config"].get("licenses", ())
    return {
        table["id"]: {key: value for key, value in table.items() if key not in _DESCRIPTIVE}
        for table in tables
    }
