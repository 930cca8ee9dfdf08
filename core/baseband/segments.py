"""Keeps the few IQ segments of an interval in which its channels were most active."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.tail_buffer import TailBuffer

from ._activity import least_useful_segment

Activity = NDArray[np.float64]
"""One value for each channel, which grows with its emission's time on air, power and width."""

BEST_PER_CHANNEL = 4
_CYCLES = 2048  # a segment's duration multiplied by the narrowest necessary bandwidth
_SAMPLES = (2**14, 2**18)
# Comparing short segments costs as much as their FFTs, so a long observation takes longer ones.
_MOST_COMPARED, _CHEAP_SAMPLES = 2048, 2**17
_MOST_KEPT, _MOST_BYTES = 6, 2**23


class IqSegment(NamedTuple):
    """A short, continuous run of raw samples, with each channel's activity in it."""

    raw: bytes
    activity: Activity
    is_clipped: bool


class SegmentStore:
    """Cuts a stream into IQ segments and keeps the most active ones.

    Segment boundaries are counted in samples, so they do not depend on block sizes.
    """

    def __init__(
        self, sample_format: SampleFormat, rate_hz: float, narrowest_hz: float, duration_s: float
    ) -> None:
        """`duration_s` is that of an observation."""
        least = min(duration_s * rate_hz / _MOST_COMPARED, _CHEAP_SAMPLES)
        wanted = 2 ** math.ceil(math.log2(max(_CYCLES * rate_hz / narrowest_hz, least)))
        samples = int(min(max(wanted, _SAMPLES[0]), _SAMPLES[1]))
        self._sample_bytes = sample_format.sample_bytes
        self._size_bytes = samples * self._sample_bytes
        self._most = min(_MOST_KEPT, _MOST_BYTES // self._size_bytes)
        self._kept: list[IqSegment] = []
        self._open = TailBuffer()

    @property
    def is_full(self) -> bool:
        return self._open.size_bytes == self._size_bytes

    def cut(self, block: bytes | memoryview) -> Iterator[memoryview]:
        """Yield the block in parts. The caller must call `close` whenever `is_full` is true."""
        rest = memoryview(block)
        while rest:
            part = self._open.add(rest[: self._size_bytes - self._open.size_bytes])
            rest = rest[len(part) :]
            yield part

    def close(self, activity: Activity, is_clipped: bool, continues: bool) -> None:
        """End the open segment. `activity` comes from the sweeps since the previous one ended."""
        odd_bytes = self._open.size_bytes % self._sample_bytes
        whole_bytes = self._open.size_bytes - odd_bytes
        dropped = None
        if len(self._kept) == self._most:
            dropped = least_useful_segment(
                np.array([*(kept.activity for kept in self._kept), activity])
            )
        if whole_bytes and dropped != self._most:
            if dropped is not None:
                del self._kept[dropped]
            raw = b"".join(self._open.parts)[:whole_bytes]
            self._kept.append(IqSegment(raw, activity, is_clipped))
        # A sweep ends after the burst that it detects, so the next segment starts a little earlier.
        lead_bytes = self._size_bytes // 4 if self.is_full else 0
        self._open.keep_last(lead_bytes + odd_bytes if continues else 0)

    def absorb(self, other: "SegmentStore") -> None:
        self._kept += other.take()

    def take(self) -> list[IqSegment]:
        kept, self._kept = self._kept, []
        return kept
