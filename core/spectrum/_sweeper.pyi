import numpy as np
from numpy.typing import NDArray

from ._chain import Chain
from .formats import SampleFormat
from .sweeps import Sweeps

def kernel_lanes() -> dict[str, int]:
    """The kernels that this CPU can run, narrowest first."""

class Framer:
    filled: int
    """Rows of `out` that hold a finished sweep; set it to 0 once they are read."""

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
        """Read from `position` until the block ends or `out` is full; return where to go on."""

    def pour(self, block: bytes | memoryview, chain: Chain) -> None: ...
    def set_hop(self, hop: int) -> None: ...
    def drop_carry(self) -> None: ...
    def close_sweep(self) -> None: ...
