from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..spectrum.sweeps import Sweeps

def beta_edges(power: NDArray[np.float64], beta: float) -> tuple[float, float] | None:
    """The points with `beta`/2 of the power beyond each; None without power.

    Bins may be negative, as they are once noise is subtracted.
    """

def x_db_edges(power: NDArray[np.float64], x_db: float) -> tuple[float, float] | None:
    """The outermost points `x_db` under the peak; None unless both ends lie lower."""

class SweepWidths:
    """Running statistics of every sweep's own figures, for many spans of one FFT."""

    def __init__(self, bins: int, spans: Sequence[tuple[int, int, float, Sequence[float]]]) -> None:
        """Each span is (first bin, stop bin, β as a fraction, x values in dB)."""

    def add(self, sweeps: Sweeps, kept: NDArray[np.uint8]) -> None: ...
    def statistics(self, span: int) -> list[tuple[int, float, float, float, float]]:
        """The fields of a `Tally` for each figure, in the order of `SweepStatistics`."""

    def reset(self) -> None: ...
