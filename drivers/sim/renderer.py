"""Renders the sum of the transmitters as it is received at one tuning.

Each transmitter is generated at a sample rate that suits its own bandwidth. Overlap-save then
resamples it to the receiver's rate and shifts it to its frequency, with one inverse FFT for all
transmitters. Anything outside the passband is removed, as by a receiver's filter.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError

from .pulses import Complex, Real, gate, phasor, smooth_step
from .transmitter import Transmitter

_OVERSAMPLING = 5
_MIN_BINS = 512  # keeps a filter's response within the part that overlap-save discards
_MAX_BINS = 2**22
_BASEBAND_TAPER = 0.1  # as a fraction of the baseband's sample rate, at each edge
_PASSBAND_TAPER = 0.02
_BURST_RAMP = 0.02  # as a fraction of a burst's length


class Renderer:
    """Produces consecutive blocks of noiseless samples at one center frequency."""

    def __init__(
        self,
        transmitters: Sequence[tuple[Transmitter, int]],
        sample_rate_hz: float,
        center_hz: float,
        block_samples: int,
        first_block: float,
    ) -> None:
        """`transmitters` holds pairs of a transmitter and its random seed."""
        self._size = 2 * block_samples
        self._passband = passband(self._size)
        bin_hz = sample_rate_hz / self._size
        self._streams = [
            _TransmitterStream(transmitter, seed, center_hz, bin_hz, first_block)
            for transmitter, seed in transmitters
            if abs(transmitter.frequency - center_hz)
            < (sample_rate_hz + _render_rate_hz(transmitter)) / 2
        ]

    def next_block(self) -> NDArray[np.complex64]:
        return self.next_segment()[self._size // 4 : 3 * self._size // 4]

    def next_segment(self) -> NDArray[np.complex64]:
        """Return the next block with half a block on each side, for further filtering."""
        spectrum = np.zeros(self._size, np.complex64)
        for stream in self._streams:
            own = stream.next_spectrum()
            first = self._size // 2 + stream.shift_bins - len(own) // 2
            start, stop = max(first, 0), min(first + len(own), self._size)
            if start < stop:
                spectrum[start:stop] += own[start - first : stop - first]
        spectrum *= self._passband
        samples = np.fft.ifft(np.fft.ifftshift(spectrum), norm="ortho") * math.sqrt(self._size)
        return samples.astype(np.complex64, copy=False)


def passband(size: int) -> Real:
    """Return the response of the receiver's filter, lowest frequency first."""
    return _taper(size, _PASSBAND_TAPER)


def _render_rate_hz(transmitter: Transmitter) -> float:
    return _OVERSAMPLING * transmitter.width_hz()


def _taper(size: int, share: float) -> Real:
    return smooth_step((0.5 - np.abs(np.arange(size) / size - 0.5)) / share)


class _TransmitterStream:
    """Produces the spectra of one transmitter's half-overlapping segments."""

    def __init__(
        self,
        transmitter: Transmitter,
        seed: int,
        center_hz: float,
        bin_hz: float,
        first_block: float,
    ) -> None:
        self._transmitter = transmitter
        size = 2 ** math.ceil(math.log2(max(_render_rate_hz(transmitter) / bin_hz, _MIN_BINS)))
        if size > _MAX_BINS:
            raise InputError("a simulated transmitter is too wide: raise the source's sample_rate")
        self._rate_hz = size * bin_hz
        self._baseband = transmitter.baseband(self._rate_hz, seed)
        self._fading = transmitter.fading.gains(seed) if transmitter.fading else None
        self._filter = _taper(size, _BASEBAND_TAPER) * 10 ** (transmitter.level_dbfs / 20)
        # A shift of four bins is one whole cycle per quarter FFT, so blocks join in phase.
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
        return np.asarray(np.fft.fftshift(spectrum) * self._filter)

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
