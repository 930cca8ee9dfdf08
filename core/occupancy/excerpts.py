"""Keeps short runs of IQ, so that there is one in which each emitter was on the air."""

from collections.abc import Iterator

import numpy as np

from bandwarden.core.spectrum.tail_buffer import TailBuffer

from .detector import FIRST_SWEEPS, Detector

_MOST_EXCERPTS, _MOST_BYTES = 16, 3 * 2**20
_LICENSED_WEIGHT = 0.02  # An excerpt is worth far more where it may prevent an alert.


class ExcerptStore:
    """Saves the latest samples whenever the detector's tiles ask for it."""

    def __init__(
        self, detector: Detector, sweep_samples: int, sample_bytes: int, is_licensed: np.ndarray
    ) -> None:
        """`sweep_samples` went into each compared sweep. `is_licensed` has a value for each bin."""
        self._detector, self._sample_bytes = detector, sample_bytes
        self._scale = scale = detector.scales[min(1, len(detector.scales) - 1)]
        self._piece_bytes = sweep_samples * sample_bytes
        self._left_bytes, self._tail = self._piece_bytes, TailBuffer()
        is_licensed = is_licensed[:: 1 << scale.level][: scale.count]
        self._weights = np.where(is_licensed, _LICENSED_WEIGHT, 1)
        self._kept: dict[int, bytes] = {}

    def cut(self, block: bytes | memoryview) -> Iterator[memoryview]:
        """Yield the block in parts, each of which the caller must sweep before it asks for more."""
        rest = memoryview(block)
        while rest:
            part = self._tail.add(rest[: self._left_bytes])
            rest, self._left_bytes = rest[len(part) :], self._left_bytes - len(part)
            yield part
            if not self._left_bytes:
                self.close()

    def close(self) -> None:
        """End the current piece of the stream."""
        tiles, odd_bytes = self._detector.tiles, -self._left_bytes % self._sample_bytes
        tiles.raise_pending()
        if tiles.wants_excerpt:
            raw = b"".join(self._tail.parts)
            self._kept[tiles.excerpt] = raw[: len(raw) - odd_bytes]
            tiles.excerpt, tiles.wants_excerpt = tiles.excerpt + 1, False
            self._drop_least_useful()
        pieces = 1 if self._detector.is_ready else FIRST_SWEEPS
        self._tail.keep_last(pieces * self._piece_bytes + odd_bytes)
        self._left_bytes = self._piece_bytes - odd_bytes

    def mark_gap(self) -> None:
        self.close()
        self._tail.keep_last(0)
        self._left_bytes = self._piece_bytes

    def clear(self) -> None:
        self._kept = {}

    def with_emitter(self, bins: slice) -> list[int]:
        """Return the numbers of the excerpts with power in these bins, the strongest first."""
        level = self._scale.level
        tallies = self._scale.tallies[bins.start >> level : ((bins.stop - 1) >> level) + 1]
        numbers = tallies["excerpt"][np.argsort(-tallies["best"])].tolist()
        return [number for number in dict.fromkeys(numbers) if number in self._kept]

    @property
    def latest(self) -> list[memoryview]:
        """The end of the stream, for at least one frame unless there was a gap."""
        return self._tail.parts

    def all_raw(self) -> list[bytes]:
        return list(self._kept.values())

    def raw(self, number: int) -> bytes:
        return self._kept[number]

    def _drop_least_useful(self) -> None:
        tallies, kept = self._scale.tallies, self._kept
        while len(kept) > 1 and (
            len(kept) > _MOST_EXCERPTS or sum(map(len, kept.values())) > _MOST_BYTES
        ):
            first = min(kept) - 1
            numbers = np.maximum(tallies["excerpt"] - first, 0)
            uses = np.bincount(numbers, self._weights, max(kept) - first + 1)
            dropped = min(kept, key=lambda number: uses[number - first])
            del kept[dropped]
            # These tiles ask again when they are next as strong.
            tallies["best"][(tallies["excerpt"] == dropped) & (self._weights == 1)] /= 4
