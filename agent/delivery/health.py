"""The `health` message, described in docs/results.md."""

import os
import time

import msgspec
from msgspec import Struct

from ...drivers.receiver import Status
from .. import machine
from ..config import Config
from ..findings import utc_text
from ..survey import Survey
from .outbox import Outbox
from .publisher import Publisher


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
    shed_pct: float = 0.0
    outbox_depth: int
    outbox_refused: int = 0
    outbox_lost: int = 0
    outbox_problem: str | None = None
    alerts: list[str] = []

    def summary(self) -> str:
        return (
            f"receiver {self.receiver}, {len(self.alerts)} alerts raised, "
            f"{self.outbox_depth} messages waiting"
        )


class HealthMonitor:
    def __init__(
        self, config: Config, survey: Survey, outbox: Outbox, publisher: Publisher
    ) -> None:
        self._config, self._survey = config, survey
        self._outbox, self._publisher = outbox, publisher
        self._started_s = self._due_s = time.monotonic()
        self._reported: Status | None = None
        self._exporter = None
        if config.prometheus.port:
            from .prometheus import Exporter  # http.server is a large import

            self._exporter = Exporter(config.prometheus)

    def is_due(self) -> bool:
        return time.monotonic() >= self._due_s or self._survey.status != self._reported

    def report(self, alerts: list[str]) -> Health:
        health = self._read(alerts)
        self._due_s = time.monotonic() + self._config.mqtt.health_every_s
        self._publisher.send("health", msgspec.json.encode(health), retain=True)
        if self._exporter:
            self._exporter.show(health, self._publisher)
        return health

    def close(self) -> None:
        if self._exporter:
            self._exporter.close()

    def _read(self, alerts: list[str]) -> Health:
        self._reported = status = self._survey.status
        return Health(
            sensor=self._config.sensor.id,
            time=utc_text(time.time()),
            uptime_s=round(time.monotonic() - self._started_s, 1),
            load=round(os.getloadavg()[0], 2),
            memory_mb=machine.own_memory_mb(),
            memory_available_mb=machine.available_memory_mb(),
            disk_free_mb=machine.free_disk_mb(self._config.state_dir),
            temperature_c=machine.temperature_c(),
            clock=machine.clock_state(),
            receiver=status.state,
            receiver_problem=status.problem,
            receiver_restarts=status.restarts,
            gain_db=self._survey.gain_db,
            dropped_samples=self._survey.dropped_samples,
            shed_pct=round(100 * self._survey.shed_share, 1),
            outbox_depth=self._outbox.depth,
            outbox_refused=self._outbox.refused,
            outbox_lost=self._outbox.lost,
            outbox_problem=self._outbox.problem,
            alerts=alerts,
        )
