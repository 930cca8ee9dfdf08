"""A meter that deals a long recording out to several threads."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from ..core.bandwidth.channel import Channel, Observation
from ..core.bandwidth.measurement import Measurement
from ..core.bandwidth.meter import Meter
from ..core.spectrum.formats import SampleFormat

_TURN_FRAMES = 64  # of the longest FFT
_LEAST_TURN_SAMPLES = 2**21
LEAST_TURNS = 8  # a shorter recording is over before a thread pays


def turn_samples(longest_frame: int) -> int:
    return max(_LEAST_TURN_SAMPLES, _TURN_FRAMES * longest_frame)


class ThreadedMeter(Meter):
    """Each thread has a meter of its own, and they take turns at the samples.

    The turns are counted in samples, so neither block sizes nor timing change a result.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        sample_format: SampleFormat,
        observation: Observation,
        threads: int,
    ) -> None:
        super().__init__(channels, sample_format, observation)
        self._sample_bytes, self._threads = sample_format.sample_bytes, threads
        self._pool = ThreadPoolExecutor(threads, "meter")
        self._begin()

    def feed(self, block: bytes | memoryview) -> None:
        rest = memoryview(block)
        if not isinstance(rest.obj, bytes):  # anything else may be overwritten by the next block
            rest = memoryview(bytes(rest))
        while rest:
            part, rest = rest[: self._room_bytes], rest[self._room_bytes :]
            self._parts.append(part)
            self._room_bytes -= len(part)
            if not self._room_bytes:
                self._deal()

    def mark_gap(self) -> None:
        self._parts.append(None)

    def take(self, duration_s: float, helpers: Sequence[Meter] = ()) -> dict[Channel, Measurement]:
        self._deal()
        lanes = [lane.result() for lane in self._lanes]
        measurements = super().take(duration_s, [*helpers, *lanes])
        self._begin()
        return measurements

    def start_over(self) -> None:
        super().start_over()
        self._begin()

    def _begin(self) -> None:
        self._lanes = [self._pool.submit(self.fork) for _ in range(self._threads)]
        self._parts: list[memoryview | None] = []
        self._room_bytes = turn_samples(self.longest_frame) * self._sample_bytes

    def _deal(self) -> None:
        parts, meter = self._parts, self._lanes.pop(0).result()
        self._lanes.append(self._pool.submit(_feed, meter, parts))
        # The next turn starts half a frame early, so that no burst falls between two frames.
        lead_bytes = self.longest_frame // 2 * self._sample_bytes
        self._parts = [None, *_tail(parts, lead_bytes)]
        self._room_bytes = turn_samples(self.longest_frame) * self._sample_bytes


def _feed(meter: Meter, parts: list[memoryview | None]) -> Meter:
    for part in parts:
        if part is None:
            meter.mark_gap()
        else:
            meter.feed(part)
    return meter


def _tail(parts: list[memoryview | None], size: int) -> list[memoryview]:
    """The last bytes, back to a gap at most."""
    tail: list[memoryview] = []
    for part in reversed(parts):
        if part is None or size <= 0:
            break
        tail.insert(0, part[-size:])
        size -= len(part)
    return tail
