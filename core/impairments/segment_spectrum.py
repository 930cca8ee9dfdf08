"""The complex spectrum of one IQ segment, from which any band can be taken."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bandwarden.core.baseband.downconverter import Iq, fast_sizes
from bandwarden.core.baseband.excerpts import Real, power_of
from bandwarden.core.spectrum.formats import SampleFormat

# An abrupt end would leak a strong signal into every band, where the leakage would look coherent.
TAPERED_SHARE = 0.04  # of the samples, at each end


class Band(NamedTuple):
    """A range of offsets from the center of the captured band."""

    low_hz: float
    high_hz: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    @property
    def middle_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2


@lru_cache(4)
def taper(size: int) -> Real:
    """Return a Tukey window. It is never quite zero, so that it can be divided out again."""
    from_end = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    rise = np.minimum(from_end / (TAPERED_SHARE * size), 1)
    return np.asarray(np.maximum(np.sin(np.pi / 2 * rise) ** 2, 1e-4), np.float32)


def to_bins(samples: Iq) -> Iq:
    """Return the FFT, lowest frequency first, scaled so that its power sums to the mean power."""
    return np.asarray(np.fft.fftshift(np.fft.fft(samples, norm="forward"), -1), np.complex64)


def to_samples(bins: Iq) -> Iq:
    # NumPy computes in single precision only if it has to scale the result.
    samples = np.fft.ifft(np.fft.ifftshift(bins, -1), norm="ortho")
    return np.asarray(samples * np.float32(np.sqrt(bins.shape[-1])), np.complex64)


def envelope_power(tapered: Iq) -> Real:
    """Return the power that the samples had before the taper."""
    window = taper(len(tapered))
    return np.asarray(power_of(tapered) / np.maximum(window * window, np.float32(0.01)))


class SegmentSpectrum:
    """One long FFT of a tapered segment. Its samples have unit mean power."""

    def __init__(self, raw: bytes, sample_format: SampleFormat, rate_hz: float) -> None:
        count = len(raw) // sample_format.sample_bytes
        count = max(size for size in fast_sizes(count) if size <= count)
        values = np.frombuffer(raw, sample_format.dtype, 2 * count)
        samples = np.subtract(values, np.float32(sample_format.zero), dtype=np.float32)
        with np.errstate(all="ignore"):
            rms = float(np.sqrt(2 * np.mean(np.square(samples))))
        self.is_valid = 1e-15 < rms < 1e15
        self.amplitude = rms / sample_format.full_scale
        """The factor that restores the samples' level, with 1 as full scale."""
        self.bin_hz = rate_hz / count
        self.samples: Iq = (
            samples.view(np.complex64) * (taper(count) / np.float32(rms))
            if self.is_valid
            else np.zeros(count, np.complex64)
        )

    @cached_property
    def bins(self) -> Iq:
        return to_bins(self.samples)

    @cached_property
    def envelope_bins(self) -> Iq:
        """The spectrum of the samples' power."""
        return to_bins(power_of(self.samples).astype(np.complex64))

    @cached_property
    def peakiness(self) -> float:
        """The mean of the envelope's power, weighted by itself. It is large for short pulses."""
        power = envelope_power(self.samples)
        return max(float(power @ power) / len(power), 1.0)

    def index(self, offset_hz: float) -> int:
        return len(self.samples) // 2 + round(offset_hz / self.bin_hz)

    def offset_hz(self, index: float) -> float:
        return (index - len(self.samples) // 2) * self.bin_hz

    def slice_of(self, band: Band) -> slice:
        return slice(*(min(max(self.index(hz), 0), len(self.samples)) for hz in band))

    def around(self, middle_hz: float, least_hz: float) -> tuple[Iq, int]:
        """Return bins that span at least `least_hz`, and the index of the first.

        Bins outside the captured band are zero.
        """
        least = max(least_hz / self.bin_hz, 16)
        size = next(size for size in fast_sizes(least) if size >= least)
        first = self.index(middle_hz) - size // 2
        start, stop = max(first, 0), min(first + size, len(self.samples))
        bins = np.zeros(size, np.complex64)
        bins[start - first : max(stop, start) - first] = self.bins[start : max(stop, start)]
        return bins, first

    def powers(self, band: Band, inner: Band) -> tuple[Real, Real]:
        """Return the power in `band` over time, and that of its parts outside `inner`."""
        bins, first = self.within(band)
        whole, excluded = power_of(to_samples(bins)), self.slice_of(inner)
        bins[max(excluded.start - first, 0) : max(excluded.stop - first, 0)] = 0
        return whole, power_of(to_samples(bins))

    def within(self, band: Band) -> tuple[Iq, int]:
        """Return the bins around `band` with those outside it zeroed, and the first one's index."""
        bins, first = self.around(band.middle_hz, band.width_hz)
        inside = self.slice_of(band)
        bins[: max(inside.start - first, 0)] = bins[inside.stop - first :] = 0
        return bins, first
