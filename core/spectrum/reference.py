"""A double-precision NumPy reference for what the compiled FFT kernels compute."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .formats import SampleFormat
from .window import window


def frame_powers(
    raw: bytes, sample_format: SampleFormat, fft_size: int, hop: int
) -> NDArray[np.float64]:
    """Returns the power spectrum of each frame as one row, lowest frequency first."""
    frames = sliding_window_view(sample_format.decode(raw), fft_size)[::hop]
    spectra = np.fft.fftshift(np.fft.fft(frames * window(fft_size)), axes=1)
    return np.abs(spectra) ** 2
