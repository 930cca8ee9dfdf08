"""Finds the ends of a lobe of a spectrum."""

import numpy as np
from numpy.typing import NDArray

def lobe_around(
    levels: NDArray[np.float64], start: int, least: float, depth: float, threshold: float
) -> tuple[int, int, int]:
    """Returns the first cell, the top and the stop of the lobe that contains `start`.

    It ends where the levels fall under `least`, or in a valley `depth` times under both its sides.
    A valley under `threshold` need be only half as deep on its far side.
    """
