"""Feeds the blocks of one tuning to its meter."""

import math
import os
import time
from collections.abc import Iterator

from bandwarden.agent.monitoring.assessment import Assessment, ObservationInfo, assess
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.locator import Locator
from bandwarden.agent.planning.plan import Plan
from bandwarden.core.base.flags import Flag
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.faults.gate import SampleGate
from bandwarden.core.meters.meter import Meter
from bandwarden.core.meters.zooming_meter import ZoomingMeter
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.drivers.base.receiver import Block

from .shedding import Shedder
from .threaded_meter import LEAST_TURNS, ThreadedMeter, turn_samples
from .watched_tuning import WatchedTuning

_DEFAULT_THREADS = 4
_SEGMENT_FRAMES, _SHORTEST_SEGMENT_S = 8, 0.1


def gate_for(plan: Plan, sample_format: SampleFormat) -> SampleGate:
    """Return the gate for the samples of a plan that has a single tuning."""
    source, channels = plan.capabilities, plan.channels
    is_baseband = all(abs(each.offset_hz) <= each.necessary_bandwidth_hz / 2 for each in channels)
    is_baseband &= bool(channels)
    return SampleGate(sample_format, source.sample_rate_hz, source.is_radio, is_baseband)


class Observer:
    """Divides one tuning's samples into intervals, and assesses the licenses after each.

    Intervals are counted in samples, so neither block sizes nor the wall clock affect their
    boundaries.
    """

    def __init__(
        self,
        plan: Plan,
        sensor_id: str,
        interval_s: float,
        recorded_unix_s: float | None = None,
        sheds_load: bool = False,
        clock: ClockTracker | None = None,
    ) -> None:
        """Set up the meter for a plan with a single tuning.

        `recorded_unix_s` is a recording's start time, which its one observation reports instead of
        the clock's time. With `sheds_load`, the observer skips work rather than fall behind the
        samples. All tunings of a receiver share one `clock`.
        """
        self._recorded_unix_s = recorded_unix_s
        self.center_hz = plan.tuning.center_hz
        clock = clock or ClockTracker(plan.capabilities.frequency_uncertainty_ppm)
        self._locator, self._watched = Locator(plan, clock), WatchedTuning(plan, clock)
        self.band_intervals: list[BandInterval] = []
        """What the last interval found in the bands."""
        self.fault: str | None = None
        """What was wrong with the receiver in the last interval."""
        self._plan, self._sensor_id = self._locator.plan, sensor_id
        self.has_moved = False
        """Whether the last interval showed that a channel belongs elsewhere, where it now is."""
        self._sample_format = sample_format = plan.capabilities.sample_format
        self._meter, self._gate = self._new_meter(), gate_for(self._plan, self._sample_format)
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
        self._shedder = Shedder(plan.observation.overlap, segment_s) if sheds_load else None
        # While load is being shed, blocks are cut into pieces that are each kept or skipped whole.
        self._piece_samples = math.ceil(segment_s / 4 * self._rate_hz)
        self._is_skipping = False

    @property
    def shed_share(self) -> float:
        """The share of the configured FFT frames that is skipped to keep up with the samples."""
        return 1 - self._shedder.share if self._shedder else 0

    @property
    def progress(self) -> float:
        """The share of the current interval that has been fed."""
        return self._samples / self._interval_samples

    @property
    def has_reframed(self) -> bool:
        """Whether the last interval changed a channel's FFT framing.

        If it did, feeding the same samples again would give a better result.
        """
        return self._meter.has_reframed

    def has_fault(self) -> bool:
        """Return whether the current interval's samples so far show a fault of the receiver."""
        return self._gate.fault() is not None

    def feed(self, block: Block, gain_db: float | None = None) -> Iterator[list[Assessment]]:
        """Yield the assessments of each interval that this block completes."""
        if block.sample_format and block.sample_format != self._sample_format:
            self._sample_format = block.sample_format
            self._sample_bytes = block.sample_format.sample_bytes
            self._meter, self._gate = self._new_meter(), gate_for(self._plan, self._sample_format)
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
            self._gate.feed(part, block.fault)
            self._measure(part)
            self._gains_db.add(gain_db)
            self._samples += len(part) // self._sample_bytes
            raw = raw[len(part) :]
            if self._samples == self._interval_samples:
                yield self.conclude()

    def _new_meter(self) -> Meter:
        channels, observation = self._plan.channels, self._plan.observation
        watch = self._watched.new_watch()
        if zooms := self._plan.zooms:
            return ZoomingMeter(channels, self._sample_format, observation, zooms, watch)
        meter = Meter(channels, self._sample_format, observation, watch=watch)
        samples = observation.duration_s * observation.sample_rate_hz
        is_long = samples >= LEAST_TURNS * turn_samples(meter.longest_frame)
        threads = observation.threads or min(_DEFAULT_THREADS, len(os.sched_getaffinity(0)))
        if self._recorded_unix_s and is_long and threads > 1 and not self._plan.watched:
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
        shedder.record_load(duration_s, time.monotonic() - started_s)
        self._meter.set_overlap(shedder.keeps_overlap)

    def reset(self) -> None:
        """Discard the current interval, and the sweeps accumulated before it."""
        self._samples = 0
        self._flags.clear()
        self._gains_db.clear()
        self._gate.reset()
        self._meter.reset()

    def suspend(self) -> None:
        """Free the meter's buffers between intervals, while the receiver is tuned elsewhere."""
        self._meter.suspend()

    def resume(self, away_s: float) -> None:
        if self._watched.needs_new_watch:
            self._meter = self._new_meter()
        self._meter.resume(away_s)

    def conclude(self) -> list[Assessment]:
        """End the current interval, however short it is, and return its assessments."""
        info = ObservationInfo(
            self._sensor_id,
            self._recorded_unix_s or self._started_unix_s,
            self._samples / self._rate_hz,
            frozenset(self._flags),
            self._gains_db.pop() if len(self._gains_db) == 1 else None,
            self._gate.fault(),
        )
        self.fault, self.band_intervals = info.fault, []
        if info.fault:  # neither the accumulated bursts nor the clock may learn from these samples
            self.reset()
            self.has_moved = self._meter.has_reframed = False
            return assess(self._plan, {}, info)
        self._samples = 0
        self._flags.clear()
        self._gains_db.clear()
        self._gate.reset()
        measurements = self._meter.take(info.duration_s)
        placements = self._locator.locate(measurements, info.duration_s)
        assessments = assess(self._plan, measurements, info, placements)
        self.band_intervals = self._watched.intervals(self._meter.scans, info)
        self.has_moved = self._locator.plan is not self._plan
        if self.has_moved or self._watched.needs_new_watch:
            self._plan = self._locator.plan
            self._meter = self._new_meter()
        return assessments
