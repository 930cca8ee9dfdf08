"""Keeps the few stretches of an interval's raw samples in which its channels were busiest."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..spectrum.formats import SampleFormat

Activity = NDArray[np.float64]
"""A figure for each channel, which grows with its emission's time on the air, power and width."""

BEST_PER_CHANNEL = 4
_CYCLES = 2048  # of the narrowest necessary bandwidth
_SAMPLES = (2**14, 2**18)
_MOST_KEPT, _MOST_BYTES = 6, 2**23
_NEWS = 1.05  # over the least that is kept of a channel; less is not worth a copy
_RANK_WORTH = 0.4  # of a channel's next best stretch


class Stretch(NamedTuple):
    raw: bytes
    activity: Activity
    is_clipped: bool


class Stretches:
    """Their ends are counted in samples, so block sizes do not move them."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float, narrowest_hz: float) -> None:
        wanted = 2 ** math.ceil(math.log2(_CYCLES * rate_hz / narrowest_hz))
        samples = int(min(max(wanted, _SAMPLES[0]), _SAMPLES[1]))
        self._sample_bytes = sample_format.sample_bytes
        self._buffer = np.empty(samples * self._sample_bytes, np.uint8).data  # untouched until fed
        self._most = min(_MOST_KEPT, _MOST_BYTES // len(self._buffer))
        self._kept: list[Stretch] = []
        self._filled = 0

    @property
    def is_full(self) -> bool:
        return self._filled == len(self._buffer)

    def cut(self, block: bytes | memoryview) -> Iterator[memoryview]:
        """The block in parts. After one that leaves it full, the stretch has to be closed."""
        rest = memoryview(block)
        while rest:
            part = rest[: len(self._buffer) - self._filled]
            self._buffer[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            rest = rest[len(part) :]
            yield part

    def close(self, activity: Activity, is_clipped: bool, continues: bool) -> None:
        """`activity` is that of the sweeps since the last stretch was closed."""
        whole = self._filled - self._filled % self._sample_bytes
        spare = None
        if len(self._kept) == self._most:
            activities = np.array([*(kept.activity for kept in self._kept), activity])
            is_news = (activity > _NEWS * activities[:-1].min(axis=0)).any()
            spare = _least_missed(activities) if is_news else self._most
        if whole and spare != self._most:
            if spare is not None:
                del self._kept[spare]
            self._kept.append(Stretch(bytes(self._buffer[:whole]), activity, is_clipped))
        # A sweep ends after the burst that it saw, so the next stretch begins a little earlier.
        lead = len(self._buffer) // 4 if self.is_full else 0
        carried = self._buffer[whole - lead : self._filled if continues else whole - lead]
        self._filled = len(carried)
        self._buffer[: self._filled] = carried

    def absorb(self, other: "Stretches") -> None:
        self._kept += other.take()

    def take(self) -> list[Stretch]:
        kept, self._kept = self._kept, []
        return kept


def _least_missed(activities: Activity) -> int:
    """A row for each stretch. Without one, each channel's lesser stretches move up a rank."""
    order = activities.argsort(axis=0, kind="stable")
    rising = activities[order, np.arange(activities.shape[1])]
    losses = _loss_weights(len(activities)) @ (rising / (rising[-1] + 1e-300))
    return int(np.bincount(order.ravel(), losses.ravel()).argmin())


@cache
def _loss_weights(count: int) -> Activity:
    """From a channel's activities, least first, to what it loses without each."""
    steps = np.eye(count) - np.eye(count, k=-1)
    return np.cumsum(_RANK_WORTH ** np.arange(count)[::-1, None] * steps, axis=0)
