"""Cuts narrow sub-bands out of a stream, as continuous streams at a lower rate.

A sub-band is kept together with its mirror frequencies: both move toward the center by the same
shift. A receiver's mirror image therefore still lies opposite its source. All sub-bands of one
decimator share a compiled FFT (overlap-save), and each takes one small inverse FFT.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum._sweeper import Transform
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import choose_kernel

from .downconverter import Iq

MOST_FACTOR = 64  # With more, the FFT would not fit the CPU's cache.
_BINS = 1024  # of the output of one frame
_SLOPE_BINS = 64
_GUARD = _BINS // 8  # The filter's response has died away this many output samples from its peak.
_KEPT = _BINS - 2 * _GUARD
_SHIFT_STEP = 4  # A shift of this many bins turns by whole cycles from one frame to the next.
FLAT_SHARE = (_BINS / 2 - _SLOPE_BINS - 2 * _SHIFT_STEP) / _BINS
"""The widest sub-band, as a share of the output rate."""
_FRAMES_PASSED_AT_ONCE = 16
_MOST_CLIPPED_SHARE = 0.002  # as for a sweep


class Sink(Protocol):
    """Takes a stream of cf32 samples."""

    def feed(self, block: bytes | memoryview) -> None: ...
    def mark_gap(self) -> None: ...


class SubBand(NamedTuple):
    """The part of a stream that a decimator passes, described by its positive frequencies."""

    factor: int
    shift_bins: int
    bin_hz: float

    @classmethod
    def holding(cls, low_hz: float, high_hz: float, rate_hz: float, factor: int) -> Self:
        """One near the center is not shifted, so that the receiver's DC spike stays there."""
        central = cls(factor, 0, rate_hz / factor / _BINS)
        if high_hz <= central.flat_hz[1]:
            return central
        shift_bins = (low_hz + high_hz) / 2 / central.bin_hz - _BINS / 4
        return central._replace(shift_bins=_SHIFT_STEP * round(shift_bins / _SHIFT_STEP))

    @property
    def shift_hz(self) -> float:
        return self.shift_bins * self.bin_hz

    @property
    def flat_hz(self) -> tuple[float, float]:
        """The input frequencies that pass unchanged and free of aliases."""
        high_hz = self.shift_hz + (_BINS - _SLOPE_BINS) / 2 * self.bin_hz
        low_hz = self.shift_hz + _SLOPE_BINS / 2 * self.bin_hz
        return low_hz if self.shift_bins else -high_hz, high_hz


class Decimator:
    """Feeds each sub-band to its sink. All have one factor, and block sizes do not matter.

    Filtering would hide clipping, so a clipped frame is left out and becomes a gap.
    """

    def __init__(
        self, sample_format: SampleFormat, outputs: Sequence[tuple[SubBand, Sink]]
    ) -> None:
        (factor,) = {band.factor for band, _ in outputs}
        size = factor * _BINS
        weights = np.full(size, 1 / (size * sample_format.full_scale), np.float32)
        self._transform = Transform(choose_kernel(size), sample_format, weights)
        self._frame = np.empty((1, size * sample_format.sample_bytes), np.uint8)
        self._bins = np.empty((1, 2 * size), np.float32)
        self._step_bytes = factor * _KEPT * sample_format.sample_bytes
        self._most_clipped = _MOST_CLIPPED_SHARE * 2 * size
        self._filled_bytes = 0
        self._sinks = [sink for _, sink in outputs]
        sources, gains = zip(*(_filter(band.shift_bins) for band, _ in outputs), strict=True)
        self._sources, self._gains = np.array(sources) % size, np.array(gains, np.complex64)
        self._waiting: list[Iq] = []
        self.clipped_samples = 0
        """The number of input samples that were left out. The caller may reset it."""
        self._step_samples = factor * _KEPT

    def feed(self, block: bytes | memoryview) -> None:
        frame, rest = self._frame[0], np.frombuffer(block, np.uint8)
        while len(rest):
            part = rest[: len(frame) - self._filled_bytes]
            frame[self._filled_bytes :][: len(part)] = part
            self._filled_bytes, rest = self._filled_bytes + len(part), rest[len(part) :]
            if self._filled_bytes == len(frame):
                self._convert_frame()
                self._filled_bytes -= self._step_bytes
                frame[: self._filled_bytes] = frame[self._step_bytes :]

    def mark_gap(self) -> None:
        self._filled_bytes = 0
        self._pass_gap()

    def flush(self) -> None:
        """Pass on the frames that are finished."""
        if not self._waiting:
            return
        spectra, self._waiting = np.stack(self._waiting, axis=1), []
        with np.errstate(all="ignore"):
            frames = np.fft.ifft(spectra, norm="ortho")[..., _GUARD:-_GUARD] * math.sqrt(_BINS)
        for sink, samples in zip(self._sinks, frames.astype(np.complex64, copy=False), strict=True):
            sink.feed(samples.tobytes())

    def _pass_gap(self) -> None:
        self.flush()
        for sink in self._sinks:
            sink.mark_gap()

    def _convert_frame(self) -> None:
        if self._transform.count_clipped(self._frame[0]) > self._most_clipped:
            self.clipped_samples += self._step_samples
            self._pass_gap()
            return
        self._transform.run(self._frame, self._bins)
        halves = self._bins.view(np.complex64).take(self._sources)
        with np.errstate(all="ignore"):
            halves *= self._gains
            self._waiting.append(halves[:, 0] + halves[:, 1])
        if len(self._waiting) == _FRAMES_PASSED_AT_ONCE:
            self.flush()


def _filter(shift_bins: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the input bin and the gain of each output bin: a row for each side of the center.

    Where the two sides meet, their slopes add up to a flat noise floor.
    """
    places = (np.arange(_BINS) + _BINS // 4) % _BINS - _BINS // 4
    # Without a shift, the two inner slopes take the same bins, so their amplitudes add.
    gains = _slope(places) ** (1 if shift_bins else 2) * _slope(_BINS // 2 - places)
    sources, opposite = places + shift_bins, -np.arange(_BINS)
    return np.array([sources, -sources[opposite]]), np.array([gains, gains[opposite]])


def _slope(places: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return gains that rise through -3 dB at 0, so smoothly that their response is short."""
    steps = np.array([math.erf(7 * place / _SLOPE_BINS) for place in places.tolist()])
    return np.asarray(np.sin(np.pi / 4 * (1 + steps)))
