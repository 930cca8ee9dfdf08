from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .layout import Layout

class Gates:
    """Sorts sweeps into groups, with one gate for each of the channels that share an FFT."""

    stage: object

    def __init__(self, layouts: Iterable[Layout]) -> None: ...
    def squelch(self, squelch_powers: Iterable[float]) -> None:
        """Set each gate's squelch level.

        For a sweep with less power in the band, the gate skips the widths and ignores the power
        beside the band.
        """

    def take(self) -> list[dict[int, tuple[NDArray[np.float64], ...]]]:
        """Return each gate's nonempty sweep groups by number, and reset all gates."""
