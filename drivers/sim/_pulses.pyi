import numpy as np
from numpy.typing import NDArray

def sum_pulses(
    table: NDArray[np.float64],
    time: NDArray[np.float64],
    real: NDArray[np.float64],
    imaginary: NDArray[np.float64],
) -> NDArray[np.complex128]:
    """`table` has a row for each fraction of a symbol, and a column for each symbol in reach.

    The symbols start with the first in reach of `time[0]`.
    """
