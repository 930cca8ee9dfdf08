import numpy as np
from numpy.typing import NDArray

def beta_edges(power: NDArray[np.float64], beta: float) -> tuple[float, float] | None:
    """Return the points that leave `beta`/2 of the power beyond each, or None if there is no power.

    Bins may be negative, as they are after noise is subtracted.
    """

def level_edges(power: NDArray[np.float64], level: float) -> tuple[float, float] | None:
    """Return the outermost points at `level`.

    Returns None unless the trace reaches that level and both of its ends are lower.
    """
