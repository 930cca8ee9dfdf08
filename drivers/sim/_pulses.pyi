import numpy as np
from numpy.typing import NDArray

def sum_pulses(
    table: NDArray[np.float64],
    time: NDArray[np.float64],
    real: NDArray[np.float64],
    imaginary: NDArray[np.float64],
) -> NDArray[np.complex128]:
    """Return the sum of the symbols' pulses at each time, which is measured in symbols.

    `table` has a row for each fraction of a symbol and a column for each symbol that a pulse
    overlaps. `real` and `imaginary` start with the first symbol whose pulse overlaps `time[0]`.
    """
