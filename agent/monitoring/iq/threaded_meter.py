"""A meter that deals a long recording out to several threads."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from bandwarden.core.bandwidth.measurement import Measurement
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.tail_buffer import TailBuffer

_TURN_FRAMES = 64  # of the longest FFT
_LEAST_TURN_SAMPLES = 2**21
LEAST_TURNS = 8  # a shorter recording is over before a thread pays
_MOST_WAITING = 2  # turns of a helper, before the reader waits for it
_READING_COST = 1 / 16  # of measuring the same samples


def turn_samples(longest_frame: int) -> int:
    return max(_LEAST_TURN_SAMPLES, _TURN_FRAMES * longest_frame)


class ThreadedMeter(Meter):
    """Each thread has a meter of its own, and they take turns at the samples.

    The turns are counted in samples, so neither block sizes nor timing change a result. The thread
    that reads takes a short turn too: a thread more than there are cores would unbalance them.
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
        self._helpers: list[_Helper] = []
        self._unbroken = TailBuffer()
        self._turn = self._room_bytes = 0

    def feed(self, block: bytes | memoryview) -> None:
        rest = memoryview(block)
        while rest:
            if not self._room_bytes:
                self._begin_turn()
            part = self._unbroken.add(rest[: self._room_bytes])
            self._pass_on(part)
            self._room_bytes -= len(part)
            rest = rest[len(part) :]

    def mark_gap(self) -> None:
        self._pass_on(None)
        self._unbroken.keep_last(0)

    def take(self, duration_s: float, helpers: Sequence[Meter] = ()) -> dict[Channel, Measurement]:
        return super().take(duration_s, [*helpers, *self._finish()])

    def start_over(self) -> None:
        self._finish()
        super().start_over()

    def _begin_turn(self) -> None:
        if not self._helpers:
            self._helpers = [_Helper(self.fork()) for _ in range(self._threads - 1)]
        elif self._turn:
            self._helpers[self._turn - 1].start()
        self._turn = (self._turn + 1) % self._threads
        share = 1 if self._turn else max(1 - _READING_COST * self._threads, 0.5)
        samples = round(share * turn_samples(self.longest_frame))
        self._room_bytes = samples * self._sample_format.sample_bytes
        self._keep_lead()
        for part in (None, *self._unbroken.parts):
            self._pass_on(part)

    def _pass_on(self, part: memoryview | None) -> None:
        """None is a gap."""
        if self._turn:
            self._helpers[self._turn - 1].parts.append(part)
        elif part is None:
            super().mark_gap()
        else:
            super().feed(part)
            self._keep_lead()

    def _keep_lead(self) -> None:
        """A turn starts half a frame early, so that no burst falls between two frames."""
        self._unbroken.keep_last(self.longest_frame // 2 * self._sample_format.sample_bytes)

    def _finish(self) -> list[Meter]:
        helpers, self._helpers = self._helpers, []
        self._unbroken.keep_last(0)
        self._turn = self._room_bytes = 0
        return [helper.finish() for helper in helpers]


class _Helper:
    def __init__(self, meter: Meter) -> None:
        self.parts: list[memoryview | None] = []
        self._meter, self._thread = meter, ThreadPoolExecutor(1, "meter")
        self._turns: deque[Future[None]] = deque()

    def start(self) -> None:
        """On the parts so far."""
        self._turns.append(self._thread.submit(self._feed, self.parts))
        self.parts = []
        if len(self._turns) > _MOST_WAITING:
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
