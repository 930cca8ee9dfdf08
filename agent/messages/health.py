"""The `health` and `status` messages, described in docs/reference/messages.md."""

from typing import Literal

from msgspec import Struct

from bandwarden.agent.base.machine import ClockState


class Status(Struct):
    """Whether the sensor is connected to the broker."""

    state: Literal["online", "offline"]


class Health(Struct, frozen=True, kw_only=True):
    """The state of a sensor's computer, receiver and outbox."""

    schema: int = 1
    sensor: str
    time: str
    uptime_s: float
    load: float
    memory_mb: float | None
    memory_available_mb: float | None
    disk_free_mb: float | None
    temperature_c: float | None
    clock: ClockState
    receiver: str
    receiver_problem: str | None
    receiver_restarts: int
    gain_db: float | None
    dropped_samples: int
    shed_pct: float = 0.0
    ppm_error: float | None = None
    outbox_depth: int
    outbox_refused: int = 0
    outbox_lost: int = 0
    outbox_problem: str | None = None
    broker_problems: list[str] = []
    alerts: list[str] = []
    period_s: float | None = None
    """The longest time until the next report."""

    def summary(self) -> str:
        return (
            f"receiver {self.receiver}, {len(self.alerts)} alerts raised, "
            f"{self.outbox_depth} messages waiting"
        )
