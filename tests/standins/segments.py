"""Short IQ segments of the stations in `air`, as the tests for impairments take them."""

import numpy as np

from bandwarden.core.impairments.segment_spectrum import SegmentSpectrum
from bandwarden.core.spectrum.formats import FORMATS


def noise(rng, *shape):
    """Return complex noise of unit power."""
    return (rng.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]).astype(np.complex64)


def spectra(samples, rate_hz, count=1):
    parts = np.split(samples.astype(np.complex64), count)
    return [SegmentSpectrum(part.tobytes(), FORMATS["cf32"], rate_hz) for part in parts]


def power_in(runs, band, rate_hz):
    """Return the mean power that runs of samples of one length have in a band."""
    window = np.blackman(len(runs[0]))
    hz = np.fft.fftfreq(len(window), 1 / rate_hz)
    bins = np.fft.fft(np.array(runs) * window, norm="forward")[:, (band[0] < hz) & (hz < band[1])]
    return float(np.sum(np.abs(bins) ** 2) / len(runs) / np.mean(window**2))
