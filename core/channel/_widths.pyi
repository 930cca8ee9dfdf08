import numpy as np
from numpy.typing import NDArray

def beta_edges(power: NDArray[np.float64], beta: float) -> tuple[float, float] | None:
    """The points with `beta`/2 of the power beyond each; None without power.

    Bins may be negative, as they are once noise is subtracted.
    """

def level_edges(power: NDArray[np.float64], level: float) -> tuple[float, float] | None:
    """The outermost points at `level`; None unless it is reached, and both ends lie lower."""
