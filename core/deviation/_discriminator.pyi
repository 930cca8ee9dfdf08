import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
"""Complex samples are passed as pairs of floats."""

def extract(
    spectrum: _Floats,
    middles: NDArray[np.int64],
    gains: _Floats,
    filters: NDArray[np.int64],
    scales: _Floats,
    out: _Floats,
) -> None:
    """Write the conjugates of the bins around each middle, times a row of `gains` and a scale.

    All are in FFT order. Bins beyond the captured band are 0.
    """

def discriminate(iq: _Floats, out: _Floats) -> None:
    """Write each sample's step in phase, in radians, and its step in amplitude, in nepers."""

def envelope_levels(iq: _Floats, first: int, stop: int, out: _Floats) -> None:
    """Write the mean power of these samples, their least, and that of their weakest tenth."""

def swings(plain: _Floats, smooth: _Floats, first: int, weights: _Floats, out: _Floats) -> None:
    """Describe the steps from `first` on, as they are before and after the low-pass filter.

    The columns are the highest and lowest smooth phase step, the highest and lowest plain one,
    the smooth one's weighted mean and standard deviation, the peak and RMS of the smooth amplitude
    step, the peak and RMS of what the filter removed, and the RMS of that in amplitude alone.
    """

def overshoots(
    plain: _Floats,
    smooth: _Floats,
    first: int,
    stop: int,
    zeros: _Floats,
    levels: _Floats,
    out: _Floats,
) -> None:
    """Write the mean excess of smooth phase steps beyond `levels` over plain, and their count."""

def count_samples(
    smooth: _Floats, first: int, stop: int, zeros: _Floats, step: float, out: NDArray[np.int32]
) -> None:
    """Add the phase steps to histograms whose middles stand for `zeros`."""
