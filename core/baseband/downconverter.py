"""Converts raw samples to the baseband IQ of any channel.

All channels share one large FFT, and each channel takes one small inverse FFT.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat

Iq = NDArray[np.complex64]

# The output rate is this multiple of the filter's width, so that squaring causes little aliasing.
_OVERSAMPLING = 1.8
_SETTLING_CYCLES = 2.0  # the filter's settling time multiplied by the width of its narrower slope


class Passband(NamedTuple):
    """A channel filter that is flat from `low_hz` to `high_hz`, with raised-cosine slopes.

    Frequencies are offsets from the center of the captured band.
    """

    low_stop_hz: float
    low_hz: float
    high_hz: float
    high_stop_hz: float

    @property
    def noise_bandwidth_hz(self) -> float:
        flat_hz = self.high_hz - self.low_hz
        return flat_hz + 3 / 8 * (self.high_stop_hz - self.low_stop_hz - flat_hz)

    def gains(self, hz: NDArray[np.floating]) -> NDArray[np.float32]:
        slopes = np.interp(hz, self, (0, 1, 1, 0)).astype(np.float32)
        return np.asarray(np.sin(np.pi / 2 * slopes) ** 2)


class Baseband(NamedTuple):
    """One channel's filtered and decimated IQ."""

    samples: Iq
    """A full-scale tone has magnitude 1."""
    rate_hz: float
    center_hz: float
    """The offset from the center of the captured band."""


def fast_sizes(near: float) -> list[int]:
    """Return the fast FFT lengths in the octave that contains `near`, including both its ends."""
    quarter = 1 << max(int(math.log2(near)) - 2, 0)
    return [quarter * factor for factor in range(4, 9)]


class Downconverter:
    """Holds the FFT of one IQ segment, from which any channel can be extracted."""

    def __init__(
        self, raw: bytes, sample_format: SampleFormat, rate_hz: float, fft_size: int
    ) -> None:
        """`fft_size` must be at least the segment's length.

        Segments that use the same size give the same output rates.
        """
        values = np.frombuffer(raw, sample_format.dtype)
        self._spectrum = np.zeros(fft_size, np.complex64)
        floats = self._spectrum.view(np.float32)[: len(values)]
        np.subtract(values, np.float32(sample_format.zero), out=floats)
        with np.errstate(all="ignore"):
            floats *= np.float32(1 / sample_format.full_scale)
            np.fft.fft(self._spectrum, norm="forward", out=self._spectrum)  # type: ignore[arg-type, unused-ignore]
        self._bin_hz, self._filled = rate_hz / fft_size, len(values) / 2 / fft_size

    def baseband(self, passband: Passband) -> Baseband:
        """Return the IQ in `passband`, without the two ends where the filter has not settled."""
        low_stop_hz, low_hz, high_hz, high_stop_hz = passband
        least = _OVERSAMPLING * (high_stop_hz - low_stop_hz) / self._bin_hz
        size = next(size for size in fast_sizes(least) if size >= least)
        middle, half = round((low_hz + high_hz) / 2 / self._bin_hz), len(self._spectrum) // 2
        bins = np.arange(
            max(math.ceil(low_stop_hz / self._bin_hz), -half),
            min(math.ceil(high_stop_hz / self._bin_hz), half),
        )
        channel_bins = np.zeros(size, np.complex64)
        with np.errstate(all="ignore"):
            channel_bins[bins - middle] = self._spectrum[bins] * passband.gains(bins * self._bin_hz)
            samples = np.fft.ifft(channel_bins, norm="ortho") * np.float32(math.sqrt(size))
        rate_hz = size * self._bin_hz
        slope_hz = min(low_hz - low_stop_hz, high_stop_hz - high_hz)
        settling = math.ceil(_SETTLING_CYCLES * rate_hz / slope_hz)
        settled = samples[settling : max(int(self._filled * size) - settling, 0)]
        return Baseband(settled.astype(np.complex64, copy=False), rate_hz, middle * self._bin_hz)
