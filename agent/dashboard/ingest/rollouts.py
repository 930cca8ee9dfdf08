"""Reads sensors' answers to a change of an emission class from their `config/state`."""

from collections.abc import Sequence

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.rollouts import decoded, differing_keys, set_status
from bandwarden.agent.messages.remote import ConfigState, Fault, Refusal, sha256_of

from .messages import Message

# The broker keeps a refused request, and the sensor may accept it when it next connects.
_UNSETTLED = """SELECT s.*, r.emission_class FROM rollout_sensors s
    JOIN rollouts r ON r.id = s.rollout
    WHERE s.sensor = ? AND s.status IN ('sending', 'pending', 'rejected') ORDER BY s.rollout"""


def settle_rollouts(db: Connection, states: Sequence[Message]) -> None:
    for message in sorted(states, key=lambda each: each.sensor):
        if not (rows := db.execute(_UNSETTLED, message.sensor)):
            continue
        try:
            state = msgspec.json.decode(message.body, type=ConfigState)
        except msgspec.ValidationError:
            continue
        for row in rows:
            if answer := _answer(db, decoded(row, "former", "wanted"), state):
                # The sender may have moved the row on from `sending` meanwhile.
                for status in (row["status"], "pending"):
                    set_status(db, row | {"status": status}, *answer)


def _answer(db: Connection, row: Row, state: ConfigState) -> tuple[str, list[Fault]] | None:
    if state.sha256 == row["sha256"]:
        return "applied", []
    if row["status"] == "rejected":
        return None
    last = state.last_request
    if last and last.status == "rejected":
        is_successor = (last.revision or 0) > row["revision"]
        if last.sha256 == row["sha256"] or (
            is_successor and state.revision < row["revision"] and _is_latest(db, state, last.sha256)
        ):
            return "rejected", Refusal(*last.errors).faults
    if state.revision < row["revision"]:
        return None
    # Another request has taken this one's place, and may have carried the change along.
    in_force = state.config.get("classes", {}).get(row["emission_class"])
    lost = set(differing_keys(row["former"], row["wanted"]))
    return ("replaced" if lost & set(differing_keys(in_force, row["wanted"])) else "applied"), []


def _is_latest(db: Connection, state: ConfigState, sha256: str) -> bool:
    request = db.first("SELECT body FROM requests WHERE sensor = ?", state.sensor)
    return request is not None and sha256_of(request["body"].encode()) == sha256
