"""A meter that divides a long recording among several threads."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.tail_buffer import TailBuffer

_TURN_FRAMES = 64  # the length of a turn, in frames of the longest FFT
_LEAST_TURN_SAMPLES = 2**21
LEAST_TURNS = 8  # a recording with fewer turns is too short for threads to save time
_MOST_QUEUED_TURNS = 2  # per worker; beyond this, the reading thread waits for the worker
_READING_COST = 1 / 16  # the time to read samples, as a share of the time to measure them


def turn_samples(longest_frame: int) -> int:
    """Return the length of a turn: the run of samples that one thread measures at a time."""
    return max(_LEAST_TURN_SAMPLES, _TURN_FRAMES * longest_frame)


class ThreadedMeter(Meter):
    """Gives each thread its own meter, and hands the samples to the threads in turns.

    Turns are counted in samples, so neither block sizes nor timing change a result. The reading
    thread also measures, in shorter turns, because one more thread than there are cores would
    unbalance the load.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        sample_format: SampleFormat,
        observation: Observation,
        threads: int,
    ) -> None:
        super().__init__(channels, sample_format, observation)
        self._threads = threads
        self._workers: list[_Worker] = []
        self._tail = TailBuffer()
        self._turn = self._turn_left_bytes = 0

    def _feed_sweeps(self, block: bytes | memoryview) -> None:
        remaining = memoryview(block)
        while remaining:
            if not self._turn_left_bytes:
                self._begin_turn()
            part = self._tail.add(remaining[: self._turn_left_bytes])
            self._dispatch(part)
            self._turn_left_bytes -= len(part)
            remaining = remaining[len(part) :]

    def _mark_gap_in_sweeps(self) -> None:
        self._dispatch(None)
        self._tail.keep_last(0)

    def take(self, duration_s: float, helpers: Sequence[Meter] = ()) -> dict[Channel, Measurement]:
        return super().take(duration_s, [*helpers, *self._finish()])

    def reset(self) -> None:
        self._finish()
        super().reset()

    def _begin_turn(self) -> None:
        if not self._workers:
            self._workers = [_Worker(self.fork()) for _ in range(self._threads - 1)]
        elif self._turn:
            self._workers[self._turn - 1].start()
        self._turn = (self._turn + 1) % self._threads
        share = 1 if self._turn else max(1 - _READING_COST * self._threads, 0.5)
        samples = round(share * turn_samples(self.longest_frame))
        self._turn_left_bytes = samples * self._sample_format.sample_bytes
        self._trim_tail()
        for part in (None, *self._tail.parts):
            self._dispatch(part)

    def _dispatch(self, part: memoryview | None) -> None:
        """Pass samples to the thread whose turn it is. None marks a gap."""
        if self._turn:
            self._workers[self._turn - 1].parts.append(part)
        elif part is None:
            super()._mark_gap_in_sweeps()
        else:
            super()._feed_sweeps(part)
            self._trim_tail()

    def _trim_tail(self) -> None:
        """Keep the last half frame, with which the next turn starts.

        Without this overlap, a burst could fall between the frames of two turns.
        """
        self._tail.keep_last(self.longest_frame // 2 * self._sample_format.sample_bytes)

    def _finish(self) -> list[Meter]:
        workers, self._workers = self._workers, []
        self._tail.keep_last(0)
        self._turn = self._turn_left_bytes = 0
        return [worker.finish() for worker in workers]


class _Worker:
    """A meter on its own thread."""

    def __init__(self, meter: Meter) -> None:
        self.parts: list[memoryview | None] = []
        self._meter, self._thread = meter, ThreadPoolExecutor(1, "meter")
        self._turns: deque[Future[None]] = deque()

    def start(self) -> None:
        """Queue the parts collected so far for measuring."""
        self._turns.append(self._thread.submit(self._feed, self.parts))
        self.parts = []
        if len(self._turns) > _MOST_QUEUED_TURNS:
            self._turns.popleft().result()

    def finish(self) -> Meter:
        with self._thread:
            self.start()
        for turn in self._turns:
            turn.result()
        return self._meter

    def _feed(self, parts: list[memoryview | None]) -> None:
        for part in parts:
            if part is None:
                self._meter.mark_gap()
            else:
                self._meter.feed(part)
