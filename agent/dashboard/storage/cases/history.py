"""Changes a case as a user asks, and records each change in its history and in the audit trail."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from bandwarden.agent.dashboard.storage import audit
from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.core.base.errors import InputError

from .tables import lock_cases

State = Literal["open", "acknowledged", "closed"]


class CaseChange(Struct, forbid_unknown_fields=True):
    """The body of `POST /api/cases/<id>`. A note that comes with a closing is its reason."""

    state: State | None = None
    note: Annotated[str, Meta(max_length=10_000)] | None = None
    assignee: Annotated[str, Meta(max_length=100)] | UnsetType | None = UNSET

    def __post_init__(self) -> None:
        self.note = (self.note or "").strip() or None
        if self.assignee is not UNSET:
            self.assignee = (self.assignee or "").strip() or None
        if "\0" in (self.note or "") or not (self.assignee or "").isprintable():
            raise ValueError("note and assignee must be plain text")


def change_case(db: Connection, case_id: int, change: CaseChange, actor: str, now_s: float) -> None:
    """Applies a change in one transaction. What is already so is not recorded again."""
    if not (change.state or change.note) and change.assignee is UNSET:
        raise InputError("there is nothing to change: give a state, a note or an assignee")
    with db.transaction():
        lock_cases(db)
        [case] = db.execute("SELECT state, assignee FROM cases WHERE id = ?", case_id)
        if change.assignee is not UNSET and change.assignee != case["assignee"]:
            db.execute("UPDATE cases SET assignee = ? WHERE id = ?", change.assignee, case_id)
            action = "assigned" if change.assignee else "unassigned"
            record_event(db, case_id, actor, action, change.assignee, now_s)
        if change.state and change.state != case["state"]:
            set_state(db, case_id, change.state, actor, change.note, now_s)
        elif change.note:
            record_event(db, case_id, actor, "noted", change.note, now_s)


def set_state(
    db: Connection, case_id: int, state: State, actor: str, note: str | None, now_s: float
) -> int:
    """Returns the number of the event that records the new state."""
    closing = (now_s, note) if state == "closed" else (None, None)
    db.execute(
        "UPDATE cases SET state = ?, closed = ?, closing_reason = ? WHERE id = ?",
        *(state, *closing, case_id),
    )
    return record_event(db, case_id, actor, "reopened" if state == "open" else state, note, now_s)


def record_event(
    db: Connection, case_id: int, actor: str, action: str, text: str | None, now_s: float
) -> int:
    """Returns the event's number. The caller holds the lock on cases."""
    [last] = db.execute("SELECT MAX(number) AS number FROM case_events WHERE case_id = ?", case_id)
    number = int(last["number"] or 0) + 1
    db.execute(
        "INSERT INTO case_events VALUES (?, ?, ?, ?, ?, ?)",
        *(case_id, number, now_s, actor, action, text),
    )
    key = "assignee" if action == "assigned" else "note"
    audit.record(db, actor, "case", case_id, action, {key: text} if text else None)
    return number
