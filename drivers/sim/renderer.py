"""Renders transmitters as one tuning sees them.

Each is made at a rate that suits its own width, then raised to the receiver's rate and moved to its
frequency by overlap-save, with one inverse FFT for all. What falls outside the passband is gone,
as behind a receiver's filter.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError

from .pulses import Complex, Real, gate, phasor, smooth_step
from .transmitter import Transmitter

_OVERSAMPLING = 5
_FEWEST_BINS = 512  # keeps a filter's response inside the part of a transform that is thrown away
_MOST_BINS = 2**22
_BASEBAND_TAPER = 0.1  # of its rate, at each end
_PASSBAND_TAPER = 0.02
_BURST_RAMP = 0.02  # of the time on the air


class Renderer:
    def __init__(
        self,
        transmitters: Sequence[tuple[Transmitter, int]],
        sample_rate_hz: float,
        center_hz: float,
        block_samples: int,
        first_block: int,
    ) -> None:
        """Each transmitter comes with its seed."""
        self._size = 2 * block_samples
        self._passband = _taper(self._size, _PASSBAND_TAPER)
        bin_hz = sample_rate_hz / self._size
        self._voices = [
            _Voice(transmitter, seed, center_hz, bin_hz, first_block)
            for transmitter, seed in transmitters
            if abs(transmitter.frequency - center_hz) < (sample_rate_hz + _rate(transmitter)) / 2
        ]

    def next_block(self) -> NDArray[np.complex64]:
        spectrum = np.zeros(self._size, np.complex64)
        for voice in self._voices:
            own = voice.next_spectrum()
            first = self._size // 2 + voice.shift_bins - len(own) // 2
            start, stop = max(first, 0), min(first + len(own), self._size)
            if start < stop:
                spectrum[start:stop] += own[start - first : stop - first]
        spectrum *= self._passband
        samples = np.fft.ifft(np.fft.ifftshift(spectrum), norm="ortho") * math.sqrt(self._size)
        return samples[self._size // 4 : 3 * self._size // 4].astype(np.complex64, copy=False)


def _rate(transmitter: Transmitter) -> float:
    return _OVERSAMPLING * transmitter.width_hz()


def _taper(size: int, share: float) -> Real:
    return smooth_step((0.5 - np.abs(np.arange(size) / size - 0.5)) / share)


class _Voice:
    def __init__(
        self, transmitter: Transmitter, seed: int, center_hz: float, bin_hz: float, first_block: int
    ) -> None:
        self._transmitter = transmitter
        size = 2 ** math.ceil(math.log2(max(_rate(transmitter) / bin_hz, _FEWEST_BINS)))
        if size > _MOST_BINS:
            raise InputError("a simulated transmitter is too wide: raise the source's sample_rate")
        self._rate_hz = size * bin_hz
        self._baseband = transmitter.baseband(self._rate_hz, seed)
        self._fading = transmitter.fading.gains(seed) if transmitter.fading else None
        self._filter = _taper(size, _BASEBAND_TAPER) * 10 ** (transmitter.level_dbfs / 20)
        # Four bins turn a whole cycle in a quarter transform, so blocks join in phase.
        offset_hz = transmitter.frequency - center_hz
        self.shift_bins = 4 * round(offset_hz / bin_hz / 4)
        self._residual_hz = offset_hz - self.shift_bins * bin_hz
        self._half = size // 2
        self._next_sample = first_block * self._half - size // 4
        self._earlier = self._next_half()

    def next_spectrum(self) -> Complex:
        later = self._next_half()
        spectrum = np.fft.fft(np.concatenate([self._earlier, later]), norm="forward")
        self._earlier = later
        return np.fft.fftshift(spectrum) * self._filter

    def _next_half(self) -> Complex:
        time_s = (self._next_sample + np.arange(self._half, dtype=np.float64)) / self._rate_hz
        self._next_sample += self._half
        samples = self._baseband(time_s) * phasor(self._residual_hz * time_s)
        if self._fading:
            samples *= self._fading(time_s)
        if on_s := self._transmitter.on_s:
            period_s = self._transmitter.period_s
            ramp_s = min(_BURST_RAMP * on_s, period_s - on_s)
            samples *= gate(time_s - self._transmitter.delay_s, on_s, period_s, ramp_s)
        return samples
