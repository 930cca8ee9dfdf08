"""The four-term Blackman-Harris window, whose −92 dB sidelobes allow widths at −60 dB."""

import numpy as np
from numpy.typing import NDArray

_TERMS = (0.35875, -0.48829, 0.14128, -0.01168)

NOISE_BANDWIDTH_BINS = 1 + sum(term**2 for term in _TERMS[1:]) / (2 * _TERMS[0] ** 2)
# This is N Σw⁴ / (Σw²)². Averaging this many adjacent bins of noise is equivalent to one
# independent bin. It is also the number of independent frames within one frame's length.
CORRELATED_BINS = 2.76


def window(size: int) -> NDArray[np.float64]:
    """Returns the window, scaled so that a full-scale tone centered on a bin has a power of 1."""
    angle = 2 * np.pi * np.arange(size) / size
    shape = np.zeros(size)
    for order, term in enumerate(_TERMS):
        shape += term * np.cos(order * angle)
    return shape / (_TERMS[0] * size)


def rbw_hz(sample_rate_hz: float, fft_size: int) -> float:
    """Returns the resolution bandwidth, which is the window's equivalent noise bandwidth."""
    return NOISE_BANDWIDTH_BINS * sample_rate_hz / fft_size
