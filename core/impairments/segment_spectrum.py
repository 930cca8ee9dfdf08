"""The complex spectrum of one IQ segment, from which any band can be taken."""

import math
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
    rim, window = math.ceil(TAPERED_SHARE * size), np.ones(size, np.float32)
    rise = np.minimum((np.arange(rim) + 0.5) / (TAPERED_SHARE * size), 1)
    window[:rim] = np.maximum(np.sin(np.pi / 2 * rise) ** 2, 1e-4)
    window[-rim:] = window[:rim][::-1]
    return window


def to_bins(samples: Iq) -> Iq:
    """Return the FFT, lowest frequency first, scaled so that its power sums to the mean power."""
    return np.asarray(np.fft.fftshift(np.fft.fft(samples, norm="forward"), -1), np.complex64)


def into_bins(samples: Iq) -> Iq:
    """Like `to_bins`, but overwrite the samples, whose count must be even."""
    samples[1::2] *= -1  # this moves the lowest frequency to the first bin
    np.fft.fft(samples, norm="forward", out=samples)  # type: ignore[arg-type, unused-ignore]
    return samples


def to_samples(bins: Iq) -> Iq:
    # NumPy computes in single precision only if it has to scale the result.
    samples = np.fft.ifft(np.fft.ifftshift(bins, -1), norm="ortho")
    return np.asarray(samples * np.float32(np.sqrt(bins.shape[-1])), np.complex64)


def untapered(power: Real) -> Real:
    """Return the power that tapered samples had before the taper."""
    rim, envelope = math.ceil(TAPERED_SHARE * power.shape[-1]), power.copy()
    squares = np.maximum(np.square(taper(power.shape[-1])[:rim]), np.float32(0.01))
    envelope[:rim] /= squares
    envelope[-rim:] /= squares[::-1]
    return envelope


def envelope_power(tapered: Iq) -> Real:
    return untapered(power_of(tapered))


class SegmentSpectrum:
    """One long FFT of a tapered segment. Its samples have unit mean power."""

    def __init__(self, raw: bytes, sample_format: SampleFormat, rate_hz: float) -> None:
        count = len(raw) // sample_format.sample_bytes
        self.size = max(size for size in fast_sizes(count) if size <= count)
        self._values = np.frombuffer(raw, sample_format.dtype, 2 * self.size)
        self._zero, self.bin_hz = np.float32(sample_format.zero), rate_hz / self.size
        floats = self._floats()
        with np.errstate(all="ignore"):
            self._rms = float(np.sqrt(2 * np.mean(np.square(floats, out=floats))))
        self.is_valid = 1e-15 < self._rms < 1e15
        self.amplitude = self._rms / sample_format.full_scale
        """The factor that restores the samples' level, with 1 as full scale."""
        self._latest_powers: dict[tuple[Band, Band], tuple[Real, Real]] = {}

    def free(self) -> None:
        """Drop the long arrays. They are computed again if they are needed."""
        for name in ("samples", "bins", "envelope_bins"):
            vars(self).pop(name, None)
        self._latest_powers = {}

    def new_samples(self) -> Iq:
        """Return a copy of `samples` that the caller may overwrite."""
        if not self.is_valid:
            return np.zeros(self.size, np.complex64)
        samples = self._floats().view(np.complex64)
        samples *= taper(self.size) / np.float32(self._rms)
        return samples

    @cached_property
    def samples(self) -> Iq:
        return self.new_samples()

    @cached_property
    def bins(self) -> Iq:
        return into_bins(self.new_samples())

    @cached_property
    def envelope_bins(self) -> Iq:
        """The spectrum of the samples' power."""
        return into_bins(power_of(self.new_samples()).astype(np.complex64))

    @cached_property
    def peakiness(self) -> float:
        """The mean of the envelope's power, weighted by itself. It is large for short pulses."""
        power = envelope_power(self.new_samples())
        return max(float(power @ power) / len(power), 1.0)

    def index(self, offset_hz: float) -> int:
        return self.size // 2 + round(offset_hz / self.bin_hz)

    def offset_hz(self, index: float) -> float:
        return (index - self.size // 2) * self.bin_hz

    def slice_of(self, band: Band) -> slice:
        return slice(*(min(max(self.index(hz), 0), self.size) for hz in band))

    def around(self, middle_hz: float, least_hz: float) -> tuple[Iq, int]:
        """Return bins that span at least `least_hz`, and the index of the first.

        Bins outside the captured band are zero.
        """
        least = max(least_hz / self.bin_hz, 16)
        size = next(size for size in fast_sizes(least) if size >= least)
        first = self.index(middle_hz) - size // 2
        start, stop = max(first, 0), min(first + size, self.size)
        bins = np.zeros(size, np.complex64)
        bins[start - first : max(stop, start) - first] = self.bins[start : max(stop, start)]
        return bins, first

    def powers(self, band: Band, inner: Band) -> tuple[Real, Real]:
        """Return the power in `band` over time, and that of its parts outside `inner`."""
        if (band, inner) not in self._latest_powers:  # two tests in a row ask for the same
            bins, first = self.within(band)
            whole, excluded = power_of(to_samples(bins)), self.slice_of(inner)
            bins[max(excluded.start - first, 0) : max(excluded.stop - first, 0)] = 0
            self._latest_powers = {(band, inner): (whole, power_of(to_samples(bins)))}
        return self._latest_powers[band, inner]

    def within(self, band: Band) -> tuple[Iq, int]:
        """Return the bins around `band` with those outside it zeroed, and the first one's index."""
        bins, first = self.around(band.middle_hz, band.width_hz)
        inside = self.slice_of(band)
        bins[: max(inside.start - first, 0)] = bins[inside.stop - first :] = 0
        return bins, first

    def _floats(self) -> Real:
        return np.asarray(np.subtract(self._values, self._zero, dtype=np.float32))
