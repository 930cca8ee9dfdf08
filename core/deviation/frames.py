"""Cuts a stream into overlapping frames that each hold one 50 ms window, and transforms them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.deviation import WINDOW_S
from bandwarden.core.spectrum._sweeper import Transform
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import FFT_SIZES, choose_kernel
from bandwarden.core.spectrum.tail_buffer import TailBuffer

GUARD_S = 0.0022  # on each side of the window, for the filters to settle
_BLOCK_BINS = 16
_QUIET_SHARE = 0.05


def fft_size_for(least: float) -> int:
    return max(1 << math.ceil(math.log2(least)), FFT_SIZES[0])


class FrameSpectrum:
    """The FFT of one frame, in which a full-scale tone has magnitude 1."""

    def __init__(self, bins: NDArray[np.complex64]) -> None:
        self.bins = bins
        pairs = bins.view(np.float32).reshape(-1, 2 * _BLOCK_BINS)
        blocks = np.fft.fftshift(np.einsum("ij,ij->i", pairs, pairs))
        self._sums = np.concatenate([[0], np.cumsum(blocks, dtype=float)])
        self.total_power = float(self._sums[-1])
        rank = int(_QUIET_SHARE * len(blocks))
        self.quiet_power = float(np.partition(blocks, rank)[rank]) / _BLOCK_BINS
        """The power in one bin where the band is emptiest."""

    def band_powers(self, middles: NDArray[np.int64], reach: int) -> NDArray[np.float64]:
        """Return the power within about `reach` bins of each middle."""
        places, last = (middles + len(self.bins) // 2) / _BLOCK_BINS, len(self._sums) - 1
        lower, upper = (
            np.rint(places + side * reach / _BLOCK_BINS).clip(0, last).astype(int)
            for side in (-1, 1)
        )
        return np.asarray(self._sums[upper] - self._sums[lower])


class Frames:
    """Frames are counted in samples, so they do not depend on block sizes."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float) -> None:
        self._format = sample_format
        self._hop = round(WINDOW_S * rate_hz)
        self._length = self._hop + 2 * math.ceil(GUARD_S * rate_hz)
        self.fft_size = fft_size_for(self._length)
        self._transform: Transform | None
        self.free()

    def cut(self, block: bytes | memoryview) -> Iterator[None]:
        """Yield whenever a frame is complete, at which time `spectrum` may be called."""
        rest, sample_bytes = memoryview(block), self._format.sample_bytes
        frame_bytes = self._length * sample_bytes
        while rest:
            rest = rest[len(self._held.add(rest[: frame_bytes - self._held.size_bytes])) :]
            if self._held.size_bytes == frame_bytes:
                yield
                self._held.keep_last(frame_bytes - self._hop * sample_bytes)

    def spectrum(self) -> FrameSpectrum:
        if self._transform is None:
            weights = np.zeros(self.fft_size, np.float32)
            weights[: self._length] = 1 / (self.fft_size * self._format.full_scale)
            self._transform = Transform(choose_kernel(self.fft_size), self._format, weights)
            self._bins = np.empty((1, 2 * self.fft_size), np.float32)
        # The samples and then their bins share one buffer.
        frame, filled = self._bins.view(np.uint8)[:, : self.fft_size * self._format.sample_bytes], 0
        for part in self._held.parts:
            frame[0, filled : filled + len(part)] = part
            filled += len(part)
        frame[0, filled:] = 0
        self._transform.run(frame, self._bins)
        with np.errstate(all="ignore"):
            return FrameSpectrum(self._bins[0].view(np.complex64))

    def mark_gap(self) -> None:
        self._held.keep_last(self._held.size_bytes % self._format.sample_bytes)

    def free(self) -> None:
        self._held, self._transform = TailBuffer(), None
        self._bins = np.empty((1, 0), np.float32)
