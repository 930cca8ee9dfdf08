from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..spectrum.sweeps import Sweeps
from .layout import Layout

class Gate:
    waking_power: float
    """Sweeps with less in the band are not worth their widths, nor sorting by their sides."""

    def __init__(self, layout: Layout) -> None: ...
    def take(self) -> dict[int, tuple[NDArray[np.float64], ...]]:
        """The fields of each `Pile` that has sweeps, by its number. The gate then starts afresh."""

class Gates:
    """All the gates of one FFT, fed without a return to Python."""

    def __init__(self, gates: Iterable[Gate]) -> None: ...
    def add(self, sweeps: Sweeps, kept: NDArray[np.uint8]) -> None: ...
