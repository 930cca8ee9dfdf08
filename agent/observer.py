"""Feeds the blocks of one tuning to its meter."""

import time
from collections.abc import Iterator

from ..core.bandwidth.meter import Meter
from ..core.bandwidth.sweeping import Flag
from ..drivers.receiver import Block
from .findings import Circumstances, Finding, find
from .plan import Plan


class Observer:
    """Intervals are counted in samples, so neither block sizes nor the wall clock move them."""

    def __init__(
        self, plan: Plan, sensor_id: str, interval_s: float, recorded_unix_s: float | None = None
    ) -> None:
        """`recorded_unix_s` dates the one observation of a recording, in place of the clock."""
        self._recorded_unix_s = recorded_unix_s
        self.center_hz = plan.tuning.center_hz
        self._plan, self._sensor_id = plan, sensor_id
        self._sample_format = sample_format = plan.capabilities.sample_format
        self._meter = Meter(plan.channels, sample_format, plan.observation)
        self._sample_bytes = sample_format.sample_bytes
        self._rate_hz = plan.capabilities.sample_rate_hz
        self._interval_samples = max(1, round(interval_s * self._rate_hz))
        self._samples = 0
        self._started_unix_s = 0.0
        self._flags: set[Flag] = set()
        self._gains_db: set[float | None] = set()

    @property
    def progress(self) -> float:
        """The share of the interval under way that has been fed."""
        return self._samples / self._interval_samples

    @property
    def has_reframed(self) -> bool:
        """After an interval: whether its samples would give a better result if fed again."""
        return self._meter.has_reframed

    def feed(self, block: Block, gain_db: float | None = None) -> Iterator[list[Finding]]:
        """The findings of each interval that this block completes."""
        if block.sample_format and block.sample_format != self._sample_format:
            self._sample_format = block.sample_format
            self._sample_bytes = block.sample_format.sample_bytes
            self._meter = Meter(self._plan.channels, block.sample_format, self._plan.observation)
        if not block.continues:
            self._meter.mark_gap()
        if block.lost_samples:
            self._flags.add("dropped_samples")
        raw = block.raw
        while raw:
            if self._samples == 0:
                self._started_unix_s = time.time() - len(raw) / self._sample_bytes / self._rate_hz
            part = raw[: (self._interval_samples - self._samples) * self._sample_bytes]
            self._meter.feed(part)
            self._gains_db.add(gain_db)
            self._samples += len(part) // self._sample_bytes
            raw = raw[len(part) :]
            if self._samples == self._interval_samples:
                yield self.conclude()

    def start_over(self) -> None:
        """Forget the interval under way, and the sweeps gathered before it."""
        self._samples = 0
        self._flags.clear()
        self._gains_db.clear()
        self._meter.start_over()

    def rest(self) -> None:
        """Between intervals, while the receiver is tuned elsewhere."""
        self._meter.rest()

    def resume(self, away_s: float) -> None:
        self._meter.resume(away_s)

    def conclude(self) -> list[Finding]:
        """End the interval under way, however short."""
        circumstances = Circumstances(
            self._sensor_id,
            self._recorded_unix_s or self._started_unix_s,
            self._samples / self._rate_hz,
            frozenset(self._flags),
            self._gains_db.pop() if len(self._gains_db) == 1 else None,
        )
        self._samples = 0
        self._flags.clear()
        self._gains_db.clear()
        return find(self._plan, self._meter.take(circumstances.duration_s), circumstances)
