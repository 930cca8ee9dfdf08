"""Subtracts a receiver's images and compression from its samples."""

import numpy as np
from numpy.typing import NDArray

def subtract(
    values: NDArray[np.float32], dc: complex, image: complex, third: complex, fifth: complex
) -> None:
    """Changes interleaved I and Q in place. The weights are those of `Distortion`."""
