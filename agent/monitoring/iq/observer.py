"""Feeds the blocks of one tuning to its meter."""

import math
import os
import time
from collections.abc import Iterator

from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, assess
from bandwarden.agent.planning.plan import Plan
from bandwarden.core.base.flags import Flag
from bandwarden.core.meters.meter import Meter
from bandwarden.drivers.base.receiver import Block

from .shedding import Shedder
from .threaded_meter import LEAST_TURNS, ThreadedMeter, turn_samples

_USUAL_THREADS = 4
_SEGMENT_FRAMES, _SHORTEST_SEGMENT_S = 8, 0.1


class Observer:
    """Intervals are counted in samples, so neither block sizes nor the wall clock move them."""

    def __init__(
        self,
        plan: Plan,
        sensor_id: str,
        interval_s: float,
        recorded_unix_s: float | None = None,
        keeps_pace: bool = False,
    ) -> None:
        """`recorded_unix_s` dates the one observation of a recording, in place of the clock.

        One that `keeps_pace` sheds work rather than fall behind its samples.
        """
        self._recorded_unix_s = recorded_unix_s
        self.center_hz = plan.tuning.center_hz
        self._plan, self._sensor_id = plan, sensor_id
        self._sample_format = sample_format = plan.capabilities.sample_format
        self._meter = self._new_meter()
        self._sample_bytes = sample_format.sample_bytes
        self._rate_hz = plan.capabilities.sample_rate_hz
        self._interval_samples = max(1, round(interval_s * self._rate_hz))
        self._samples = 0
        self._started_unix_s = 0.0
        self._flags: set[Flag] = set()
        self._gains_db: set[float | None] = set()
        segment_s = max(
            _SHORTEST_SEGMENT_S, _SEGMENT_FRAMES * self._meter.longest_frame / self._rate_hz
        )
        self._shedder = Shedder(plan.observation.overlap, segment_s) if keeps_pace else None
        self._piece_samples = math.ceil(segment_s / 4 * self._rate_hz)  # each is kept or shed whole
        self._is_skipping = False

    @property
    def shed_share(self) -> float:
        """Of the frames that the settings ask for."""
        return 1 - self._shedder.share if self._shedder else 0

    @property
    def progress(self) -> float:
        """The share of the interval under way that has been fed."""
        return self._samples / self._interval_samples

    @property
    def has_reframed(self) -> bool:
        """After an interval: whether its samples would give a better result if fed again."""
        return self._meter.has_reframed

    def feed(self, block: Block, gain_db: float | None = None) -> Iterator[list[Assessment]]:
        """The findings of each interval that this block completes."""
        if block.sample_format and block.sample_format != self._sample_format:
            self._sample_format = block.sample_format
            self._sample_bytes = block.sample_format.sample_bytes
            self._meter = self._new_meter()
        if not block.continues:
            self._meter.mark_gap()
        if block.lost_samples:
            self._flags.add("dropped_samples")
        raw = block.raw
        while raw:
            if self._samples == 0:
                self._started_unix_s = time.time() - len(raw) / self._sample_bytes / self._rate_hz
            samples = self._interval_samples - self._samples
            if self.shed_share:
                samples = min(samples, self._piece_samples)
            part = raw[: samples * self._sample_bytes]
            self._measure(part)
            self._gains_db.add(gain_db)
            self._samples += len(part) // self._sample_bytes
            raw = raw[len(part) :]
            if self._samples == self._interval_samples:
                yield self.conclude()

    def _new_meter(self) -> Meter:
        channels, observation = self._plan.channels, self._plan.observation
        meter = Meter(channels, self._sample_format, observation)
        samples = observation.duration_s * observation.sample_rate_hz
        is_long = samples >= LEAST_TURNS * turn_samples(meter.longest_frame)
        threads = observation.threads or min(_USUAL_THREADS, len(os.sched_getaffinity(0)))
        if self._recorded_unix_s and is_long and threads > 1:
            return ThreadedMeter(channels, self._sample_format, observation, threads)
        return meter

    def _measure(self, raw: memoryview) -> None:
        if not (shedder := self._shedder):
            self._meter.feed(raw)
            return
        duration_s, started_s = len(raw) / self._sample_bytes / self._rate_hz, time.monotonic()
        if shedder.share < 1:
            self._flags.add("load_shed")
        was_skipping, self._is_skipping = self._is_skipping, not shedder.admits(duration_s)
        if not self._is_skipping:
            self._meter.feed(raw)
        elif not was_skipping:
            self._meter.mark_gap()
        shedder.note(duration_s, time.monotonic() - started_s)
        self._meter.set_overlap(shedder.keeps_overlap)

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

    def conclude(self) -> list[Assessment]:
        """End the interval under way, however short."""
        info = ObservationInfo(
            self._sensor_id,
            self._recorded_unix_s or self._started_unix_s,
            self._samples / self._rate_hz,
            frozenset(self._flags),
            self._gains_db.pop() if len(self._gains_db) == 1 else None,
        )
        self._samples = 0
        self._flags.clear()
        self._gains_db.clear()
        return assess(self._plan, self._meter.take(info.duration_s), info)
