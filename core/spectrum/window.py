"""The four-term Blackman-Harris window. Its sidelobes, at −92 dB, leave room for −60 dB widths."""

import numpy as np
from numpy.typing import NDArray

_TERMS = (0.35875, -0.48829, 0.14128, -0.01168)

NOISE_BANDWIDTH_BINS = 1 + sum(term**2 for term in _TERMS[1:]) / (2 * _TERMS[0] ** 2)
# N Σw⁴ / (Σw²)²: this many adjacent bins of noise average like one, and as many frames within one
# frame's length are independent.
CORRELATED_BINS = 2.76


def window(size: int) -> NDArray[np.float64]:
    """Scaled so that a full-scale tone on a bin reads 1."""
    angle = 2 * np.pi * np.arange(size) / size
    shape = np.zeros(size)
    for order, term in enumerate(_TERMS):
        shape += term * np.cos(order * angle)
    return shape / (_TERMS[0] * size)


def rbw_hz(sample_rate_hz: float, fft_size: int) -> float:
    """The resolution bandwidth: the window's equivalent noise bandwidth."""
    return NOISE_BANDWIDTH_BINS * sample_rate_hz / fft_size
