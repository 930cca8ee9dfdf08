"""Queues a notification when a sensor goes silent, once for each silence."""

from collections.abc import Callable
from datetime import UTC, datetime

from bandwarden.agent.dashboard.storage import notifications
from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import silent_sensors

_CHECKING_S, _PRUNING_S = 5, 3600
_LONGEST_GAP_S = 20


class Watch:
    """Blames a sensor only for a silence that this collector was there to hear."""

    def __init__(self, is_collecting: Callable[[], bool]) -> None:
        self._is_collecting = is_collecting
        self._listening_since_s = self._stepped_s = self._checked_s = self._pruned_s = 0.0
        self._queued: set[str] = set()

    def step(self, db: Connection, now_s: float) -> None:
        # A gap means that the computer slept, its clock was set, or the database was away.
        if abs(now_s - self._stepped_s) > _LONGEST_GAP_S or not self._is_collecting():
            self._listening_since_s = now_s
        self._stepped_s = now_s
        if abs(now_s - self._checked_s) >= _CHECKING_S:
            self._checked_s = now_s
            self._queue_silences(db, now_s)
        if abs(now_s - self._pruned_s) >= _PRUNING_S:
            self._pruned_s = now_s
            notifications.prune(db, now_s)

    def _queue_silences(self, db: Connection, now_s: float) -> None:
        silent = {
            f"silent/{row['sensor']}/{row['silent_since']:.0f}": row
            for row in silent_sensors(db, now_s, self._listening_since_s)
        }
        if new := sorted(silent.keys() - self._queued):
            with db.transaction():
                for key in new:
                    notifications.queue(db, key, *_message(silent[key]))
        self._queued = set(silent)


def _message(silence: Row) -> tuple[str, str]:
    sensor, since = silence["sensor"], datetime.fromtimestamp(silence["silent_since"], UTC)
    state = "The broker lists it as offline." if silence["status"] == "offline" else ""
    body = f"Nothing has come from {sensor} since {since:%Y-%m-%d %H:%M:%S} UTC. {state}"
    return f"Sensor {sensor} has gone silent", body.strip()
