"""Collects and publishes the sensor's health."""

import os
import time

import msgspec

from bandwarden.agent.base import machine
from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.config.loader import Config
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.messages.health import Health
from bandwarden.agent.monitoring.monitor import Monitor
from bandwarden.drivers.base.receiver import Status


class HealthReporter:
    """Publishes `health` periodically, and when the receiver's or the broker's state changes."""

    def __init__(
        self, config: Config, monitor: Monitor, outbox: Outbox, publisher: Publisher
    ) -> None:
        self._config, self._monitor = config, monitor
        self._outbox, self._publisher = outbox, publisher
        self._started_s = self._due_s = time.monotonic()
        self._reported: Status | None = None
        self._broker_problems: tuple[str, ...] = ()
        self._exporter = None
        if config.prometheus.port:
            from .prometheus import Exporter  # http.server is a large import

            self._exporter = Exporter(config.prometheus)

    def is_due(self) -> bool:
        return (
            time.monotonic() >= self._due_s
            or self._monitor.status != self._reported
            or self._publisher.problems != self._broker_problems
        )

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
        self._reported = status = self._monitor.status
        self._broker_problems = self._publisher.problems
        learned = clock.learned if (clock := self._monitor.clock) else None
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
            gain_db=self._monitor.gain_db,
            dropped_samples=self._monitor.dropped_samples,
            shed_pct=round(100 * self._monitor.shed_share, 1),
            ppm_error=round(learned.ppm, 2) if learned else None,
            outbox_depth=self._outbox.depth,
            outbox_refused=self._outbox.refused,
            outbox_lost=self._outbox.lost,
            outbox_problem=self._outbox.problem,
            broker_problems=list(self._broker_problems),
            alerts=alerts,
            period_s=self._config.mqtt.health_every_s,
        )
