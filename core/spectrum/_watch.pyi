"""Chooses the few chunks of a stream that are searched for impulses while the blanker is off."""

from collections.abc import Callable

from .formats import SampleFormat

class Watch:
    """Chooses `share` of the chunks evenly, and up to as many again because their peak jumps.

    The first kind finds impulses under a station, and the second finds rare ones.
    """

    def __init__(
        self,
        sample_format: SampleFormat,
        chunk_samples: int,
        share: float,
        search: Callable[[bytes, float], object],
    ) -> None:
        """`search` gets each chosen chunk, and the number of chunks that it stands for."""

    def feed(self, block: bytes | memoryview) -> None: ...
    def mark_gap(self) -> None: ...
