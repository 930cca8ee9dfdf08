"""The `health` message, described in docs/results.md."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path

from msgspec import Struct

from ...drivers.receiver import Status
from .. import machine
from ..survey import Survey
from .outbox import Outbox

_PERIOD_S = 10.0


class Health(Struct, frozen=True, kw_only=True):
    schema: int = 1
    sensor: str
    time: str
    uptime_s: float
    load: float
    memory_mb: float | None
    memory_available_mb: float | None
    disk_free_mb: float | None
    temperature_c: float | None
    clock: machine.ClockState
    receiver: str
    receiver_problem: str | None
    receiver_restarts: int
    gain_db: float | None
    dropped_samples: int
    outbox_depth: int


class HealthMonitor:
    def __init__(self, sensor_id: str, state_dir: Path, survey: Survey, outbox: Outbox) -> None:
        self._sensor_id, self._state_dir = sensor_id, state_dir
        self._survey, self._outbox = survey, outbox
        self._started_s = self._due_s = time.monotonic()
        self._reported: Status | None = None

    def is_due(self) -> bool:
        return time.monotonic() >= self._due_s or self._survey.status != self._reported

    def read(self) -> Health:
        self._reported = status = self._survey.status
        self._due_s = time.monotonic() + _PERIOD_S
        return Health(
            sensor=self._sensor_id,
            time=datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            uptime_s=round(time.monotonic() - self._started_s, 1),
            load=round(os.getloadavg()[0], 2),
            memory_mb=machine.own_memory_mb(),
            memory_available_mb=machine.available_memory_mb(),
            disk_free_mb=machine.free_disk_mb(self._state_dir),
            temperature_c=machine.temperature_c(),
            clock=machine.clock_state(),
            receiver=status.state,
            receiver_problem=status.problem,
            receiver_restarts=status.restarts,
            gain_db=self._survey.gain_db,
            dropped_samples=self._survey.dropped_samples,
            outbox_depth=self._outbox.depth,
        )
