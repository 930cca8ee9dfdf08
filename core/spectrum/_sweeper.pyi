"""Cuts a byte stream into overlapping frames and runs the FFT kernel over them."""

import numpy as np
from numpy.typing import NDArray

from ._chain import Chain
from .formats import SampleFormat
from .sweeps import Sweeps

def kernel_lanes() -> dict[str, int]:
    """Returns the SIMD lane count of each kernel that this CPU can run, narrowest first."""

class Transform:
    """A complex FFT of raw samples. Its size is the window's, a power of two from 64."""

    def __init__(
        self, kernel: str, sample_format: SampleFormat, window: NDArray[np.float32]
    ) -> None: ...
    def count_clipped(self, frame: NDArray[np.uint8]) -> int:
        """Returns the number of I and Q values that lie on the ADC's rails."""

    def run(
        self, frames: NDArray[np.uint8], out: NDArray[np.float32], conjugates: bool = False
    ) -> None:
        """Writes each row's bins as pairs of floats, in FFT order. `out` may be `frames`.

        With `conjugates`, the conjugate of a spectrum gives its inverse transform.
        """

class Framer:
    """Cuts blocks into frames and writes each finished sweep to a row of `out`."""

    filled: int
    """The number of rows of `out` that hold a finished sweep. Set it to 0 after reading them."""

    def __init__(
        self,
        kernel: str,
        sample_format: SampleFormat,
        window: NDArray[np.float32],
        hop: int,
        frames_per_sweep: int,
        out: Sweeps,
    ) -> None: ...
    def fill(self, block: memoryview, position: int) -> int:
        """Reads from `position` until the block ends or `out` is full. Returns the new position."""

    def feed_chain(self, block: bytes | memoryview, chain: Chain) -> None:
        """Reads the whole block and passes each sweep to `chain` as soon as it is finished."""
    def set_hop(self, hop: int) -> None: ...
    def drop_carry(self) -> None:
        """Discards the unfinished frame that was carried over from the last block."""
    def close_sweep(self) -> None:
        """Finishes the current sweep with the frames that it has so far."""
