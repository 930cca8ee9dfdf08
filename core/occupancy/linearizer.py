"""Repeats each sweep on samples from which the receiver's distortion has been subtracted.

The tiles take the lower of the two sweeps in each bin. A subtraction that is wrong, as after a
step of the gain or for a product that the receiver's filter has removed, thus adds nothing.
"""

from collections.abc import Iterable, Iterator

from bandwarden.core.channel.channel import Framing
from bandwarden.core.spectrum.formats import FORMATS, SampleFormat
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.sweeps import Sweeps

from ._tiles import Tiles
from .distortion import Distortion

_FLOATS = FORMATS["cf32"]


class Linearizer:
    """Keeps a second sweeper in step with the `first`, which feeds the tiles."""

    def __init__(
        self, first: Sweeper, tiles: Tiles, framing: Framing, sample_format: SampleFormat
    ) -> None:
        self._tiles, self._framing, self._format = tiles, framing, sample_format
        self._first = first
        self.distortion: Distortion | None = None
        self._sweeper: Sweeper | None = None
        self._split_sample = b""

    def start(self, distortion: Distortion | None, latest: Iterable[memoryview] = ()) -> None:
        """Subtract this from now on. Call it between two sweeps, with the end of the stream."""
        self.distortion = distortion
        self._tiles.image_left = distortion.image_left if distortion else 1
        if not distortion:
            self._sweeper = None
        elif not self._sweeper:
            size, _, frames = self._framing
            self._sweeper = Sweeper(_FLOATS, size, self._first.hop, frames)
            open_bytes, self._split_sample = self._first.open_bytes, b""
            self._feed(b"".join([bytes(open_bytes), *latest])[-open_bytes:] if open_bytes else b"")

    def set_hop(self, hop: int) -> None:
        if self._sweeper:
            self._sweeper.set_hop(hop)

    def cut(self, block: memoryview) -> Iterator[memoryview]:
        """Yield the block in parts, each of which the caller must sweep before it asks for more."""
        sample_bytes = self._format.sample_bytes
        if not self._sweeper:
            yield block
            return
        # A part ends one sweep at most.
        step_bytes = self._first.hop * self._framing.frames_per_sweep * sample_bytes
        for start in range(0, len(block), step_bytes):
            part = block[start : start + step_bytes]
            self._feed(part)
            yield part

    def mark_gap(self) -> None:
        self._split_sample = b""
        if self._sweeper:
            self._sweeper.mark_gap()

    def flush(self) -> None:
        """Call this before the first sweeper is flushed."""
        if self._sweeper:
            self._offer(self._sweeper.flush())

    def _feed(self, part: bytes | memoryview) -> None:
        assert self._sweeper
        assert self.distortion
        raw = self._split_sample + part if self._split_sample else part
        whole_bytes = len(raw) - len(raw) % self._format.sample_bytes
        self._split_sample = bytes(raw[whole_bytes:])
        samples = self.distortion.removed_from(raw, self._format)
        self._offer(self._sweeper.feed(samples.view("u1").data))

    def _offer(self, batches: Iterable[Sweeps]) -> None:
        for sweeps in batches:
            self._tiles.limit_next(sweeps.mean[-1])
