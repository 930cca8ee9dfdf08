"""Writes the audit trail: who changed which case, user or sensor's config, and when."""

import secrets
import time
from collections.abc import Mapping
from typing import Literal

import msgspec

from .database import Connection

Kind = Literal["case", "config", "user"]

# These actors are not users. A user's name cannot hold parentheses.
SINGLE_PASSWORD = "(password)"
SENSOR = "(sensor)"
DASHBOARD = "(dashboard)"


def record(
    db: Connection,
    actor: str,
    kind: Kind,
    subject: object,
    action: str,
    detail: Mapping[str, object] | None = None,
) -> None:
    """Adds an entry. Call it in the transaction that makes the change.

    `subject` is the case's id, the sensor or the user. `action` is a word such as "closed".
    """
    now_ns = time.time_ns()
    entry_id = f"{now_ns:016x}{secrets.token_hex(4)}"  # sorts by time
    db.execute(
        "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)",
        *(entry_id, now_ns / 1e9, actor, kind, str(subject), action),
        msgspec.json.encode(detail or {}).decode(),
    )
