"""Turns blocks of raw IQ samples into sweeps.

The sweeps do not depend on how the stream is divided into blocks.
"""

import os
from collections.abc import Iterator

import numpy as np

from bandwarden.core.base.errors import InputError

from ._chain import Chain
from ._sweeper import Framer, kernel_lanes
from .formats import SampleFormat
from .sweeps import Sweeps
from .window import window

FFT_SIZES = tuple(1 << power for power in range(6, 21))
MAX_FRAMES_PER_SWEEP = 256  # The limit exists because a sweep is summed in single precision.
_BATCH_BINS = 2**17  # A batch this small is still in the CPU cache when it is read.


def choose_kernel(fft_size: int, widest: str | None = None) -> str:
    """Returns the widest SIMD kernel that suits the FFT size.

    `widest`, or else $BANDWARDEN_KERNEL, names the widest kernel that may be chosen.
    """
    lanes = kernel_lanes()
    widest = widest or os.environ.get("BANDWARDEN_KERNEL") or list(lanes)[-1]
    if widest not in lanes:
        raise InputError(
            f"this CPU has no kernel {widest!r}: "
            f"set BANDWARDEN_KERNEL to one of {', '.join(lanes)}, or unset it"
        )
    return [name for name, n in lanes.items() if n <= lanes[widest] and n * n <= fft_size][-1]


class Sweeper:
    """Cuts a sample stream into frames `hop` samples apart and combines their FFTs into sweeps.

    The batches that it yields share one buffer, so each is valid only until the next is requested.
    """

    def __init__(
        self,
        sample_format: SampleFormat,
        fft_size: int,
        hop: int,
        frames_per_sweep: int = 1,
        kernel: str | None = None,
    ) -> None:
        if fft_size not in FFT_SIZES:
            raise ValueError(f"FFT size {fft_size} is not a power of two from 64 to 2^20")
        if not 1 <= frames_per_sweep <= MAX_FRAMES_PER_SWEEP:
            raise ValueError(f"a sweep has 1 to {MAX_FRAMES_PER_SWEEP} frames")
        self.kernel = choose_kernel(fft_size, kernel)
        self._batch = Sweeps.zeros(max(1, _BATCH_BINS // fft_size), fft_size, frames_per_sweep == 1)
        weights = (window(fft_size) / sample_format.full_scale).astype(np.float32)
        self._framer = Framer(
            self.kernel, sample_format, weights, hop, frames_per_sweep, self._batch
        )
        self._fft_size, self._sample_bytes = fft_size, sample_format.sample_bytes
        self.open_bytes = 0
        """How much of the next frame has been fed."""
        self.set_hop(hop)

    def set_hop(self, hop: int) -> None:
        if not 1 <= hop <= self._fft_size:
            raise ValueError(f"hop {hop} is not from 1 to the FFT size")
        self._framer.set_hop(hop)
        self.hop = hop

    def feed(self, block: bytes | memoryview) -> Iterator[Sweeps]:
        """Yields the sweeps that this block completes. A block may end inside a sample."""
        view = memoryview(block)
        self._count(view.nbytes)
        position = 0
        while position < len(view):
            position = self._framer.fill(view, position)
            yield from self._finished()

    def feed_chain(self, block: bytes | memoryview, chain: Chain) -> None:
        """Like `feed`, but passes each sweep to `chain`, with the GIL released throughout."""
        self._count(len(block))
        self._framer.feed_chain(block, chain)

    def mark_gap(self) -> None:
        """Marks a gap before the next block, so that no frame holds samples from both sides."""
        self._framer.drop_carry()
        self.open_bytes = 0

    def flush(self) -> Iterator[Sweeps]:
        """Yields the frames that remain at the end of a stream as one short sweep."""
        self._framer.close_sweep()
        return self._finished()

    def _count(self, fed_bytes: int) -> None:
        frame_bytes, hop_bytes = self._fft_size * self._sample_bytes, self.hop * self._sample_bytes
        self.open_bytes += fed_bytes
        self.open_bytes -= max((self.open_bytes - frame_bytes) // hop_bytes + 1, 0) * hop_bytes

    def _finished(self) -> Iterator[Sweeps]:
        rows, self._framer.filled = self._framer.filled, 0
        if rows:
            yield self._batch.first(rows)
