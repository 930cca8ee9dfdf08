from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .layout import Layout

class Gates:
    """A gate for each of the channels of one FFT."""

    stage: object

    def __init__(self, layouts: Iterable[Layout]) -> None: ...
    def squelch(self, waking_powers: Iterable[float]) -> None:
        """Sweeps with less in a band are not worth their widths, nor sorting by their sides."""

    def take(self) -> list[dict[int, tuple[NDArray[np.float64], ...]]]:
        """Return each gate's nonempty sweep groups by number, and start all of them afresh."""
