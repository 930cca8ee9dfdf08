"""Delivers one target's queue, in turn with the other collectors that have the same target.

A message is deleted after the target has taken it. A crash between the two repeats the message.
"""

import logging
import time
from typing import NamedTuple

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.notifications import ATTENDING_S, TEST_KEY

from .targets import TIMEOUT_S, Target

_QUIET_S, _LONGEST_GATHERING_S = 3, 30
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 4, 300
_LEASE_S = TIMEOUT_S + 30
_MAX_LISTED, _LONGEST_SUMMARY = 20, 1500
_log = logging.getLogger(__name__)


class _Attempt(NamedTuple):
    state_before: Row
    keys: list[str]
    started_s: float
    ended_s: float
    problem: str | None


class Sender:
    """Gathers notifications that come close together into one message.

    The pause after an attempt doubles while attempts follow each other, whether they fail or not.
    """

    def __init__(self, target: Target, database_id: str) -> None:
        self._target, self._id = target, target.identity(database_id)
        self._unsaved: _Attempt | None = None

    def register(self, db: Connection, now_s: float) -> None:
        """Makes new notifications wait for this target, and ends the pause of an earlier run."""
        label = self._target.label
        with db.transaction():
            if db.insert(
                "targets (id, label, attended)",
                [(self._id, label, now_s)],
                "ON CONFLICT DO NOTHING RETURNING id",
            ):
                # Correcting a password makes a new target, which must get what the old one missed.
                db.execute(
                    """INSERT INTO deliveries SELECT DISTINCT CAST(? AS TEXT), key
                       FROM deliveries JOIN targets ON id = target WHERE label = ?""",
                    *(self._id, label),
                )
            self._update(db, label=label, attended=now_s, due=0, pause_s=0)

    def step(self, db: Connection, now_s: float) -> None:
        """Sends what is waiting, if the time has come."""
        if self._unsaved:  # the database was away when the last attempt ended
            self._save(db, self._unsaved)
        if not (state := db.first("SELECT * FROM targets WHERE id = ?", self._id)):
            self.register(db, now_s)
            return
        if abs(now_s - state["attended"]) > ATTENDING_S:
            self._update(db, attended=now_s)
        if not (_has_passed(state["due"], now_s) and self._has_gathered(db, now_s)):
            return
        # Any attempt by another collector since the state was read has changed one of the two.
        if _has_passed(state["leased_until"], now_s) and db.execute(
            """UPDATE targets SET leased_until = ?
               WHERE id = ? AND leased_until = ? AND due = ? RETURNING id""",
            *(now_s + _LEASE_S, self._id, state["leased_until"], state["due"]),
        ):
            self._attempt(db, state, now_s)

    def _has_gathered(self, db: Connection, now_s: float) -> bool:
        [queued] = db.execute(
            """SELECT MIN(queued) AS first, MAX(queued) AS last
               FROM deliveries JOIN notifications USING (key) WHERE target = ?""",
            self._id,
        )
        return queued["first"] is not None and (
            abs(now_s - queued["last"]) >= _QUIET_S
            or now_s - queued["first"] >= _LONGEST_GATHERING_S
        )

    def _attempt(self, db: Connection, state: Row, now_s: float) -> None:
        waiting = db.execute(
            """SELECT key, title, body FROM deliveries JOIN notifications USING (key)
               WHERE target = ? ORDER BY queued, key""",
            self._id,
        )
        if not waiting:
            self._update(db, leased_until=0)
            return
        is_test, started_s = all(row["key"].startswith(TEST_KEY) for row in waiting), time.time()
        problem = self._target.send(*_message(waiting), is_test)
        keys = [row["key"] for row in waiting]
        self._unsaved = _Attempt(state, keys, now_s, now_s + time.time() - started_s, problem)
        self._save(db, self._unsaved)

    def _save(self, db: Connection, attempt: _Attempt) -> None:
        state, keys, now_s, ended_s, problem = attempt
        is_in_a_row = now_s - state["due"] <= max(state["pause_s"], _LONGEST_GATHERING_S + 5)
        has_recovered = state["problem"] and not problem
        doubled_s = 2 * state["pause_s"] if is_in_a_row and not has_recovered else 0
        pause_s = min(max(doubled_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
        with db.transaction():
            self._update(db, leased_until=0, due=ended_s + pause_s, pause_s=pause_s)
            if problem:
                self._update(db, problem=problem, failing_since=state["failing_since"] or now_s)
            else:
                self._update(db, problem=None, failing_since=None, sent=ended_s)
                db.select_for(
                    "DELETE FROM deliveries WHERE (target, key) IN {}",
                    [(self._id, key) for key in keys],
                )
        self._unsaved = None
        if problem and problem != state["problem"]:
            _log.warning("cannot notify %s: %s; notifications wait", self._target.label, problem)
        elif has_recovered:
            _log.info("notified %s again", self._target.label)

    def _update(self, db: Connection, **columns: object) -> None:
        changes = ", ".join(f"{name} = ?" for name in columns)
        db.execute(f"UPDATE targets SET {changes} WHERE id = ?", *columns.values(), self._id)


def _has_passed(time_s: float, now_s: float) -> bool:
    """A time that is further off than any pause comes from a clock that has since been set back."""
    return not now_s < time_s <= now_s + 2 * _LONGEST_PAUSE_S


def _message(waiting: list[Row]) -> tuple[str, str]:
    """Returns a title and a body. A summary is short enough for a chat's one message."""
    if len(waiting) == 1:
        [only] = waiting
        return only["title"], only["body"] or only["title"]
    titles = [row["title"] for row in waiting[:_MAX_LISTED]]
    while len("\n".join(titles)) > _LONGEST_SUMMARY:
        titles.pop()
    if more := len(waiting) - len(titles):
        titles.append(f"The dashboard shows {more:,} more.")
    return f"{len(waiting):,} notifications from bandwarden", "\n".join(titles)
