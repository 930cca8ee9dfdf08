"""Simulates the noise and the impairments that a real receiver and its site add."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz

from .pulses import phasor

Samples = NDArray[np.complex64]
_Level = Annotated[float, Meta(ge=-200, le=40)]


class Spur(Struct, frozen=True, forbid_unknown_fields=True):
    """A line that the receiver makes behind its gain: a clock's harmonic, or a synthesizer's."""

    level_dbfs: _Level
    frequency: Hertz | None = None
    offset_hz: Annotated[float, Meta(ge=-1e11, le=1e11)] | None = None
    """The distance from the center, for a spur that moves with it."""

    def __post_init__(self) -> None:
        if (self.frequency is None) == (self.offset_hz is None):
            raise InputError("a spur needs either frequency or offset_hz")

    def samples(self, center_hz: float, rate_hz: float, start_s: float, count: int) -> Samples:
        offset_hz = self.frequency - center_hz if self.frequency else self.offset_hz or 0.0
        cycles = offset_hz * (start_s + np.arange(count) / rate_hz)
        amplitude = _amplitude(self.level_dbfs) * (abs(offset_hz) < rate_hz / 2)
        return (amplitude * phasor(cycles)).astype(np.complex64)


class Flaws(Struct, frozen=True, forbid_unknown_fields=True):
    """The receiver's own products, a tilted noise floor and impulse noise."""

    dc_dbfs: _Level | None = None
    image_rejection_db: Annotated[float, Meta(ge=0, le=200)] | None = None
    noise_tilt_db: Annotated[float, Meta(ge=-60, le=60)] = 0.0
    """The rise of the noise floor from the lower edge of the captured band to the upper edge."""
    impulses_per_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    impulse_dbfs: _Level = -3.0
    intercept_dbfs: Annotated[float, Meta(ge=-100, le=100)] | None = None
    """The third-order intercept point at the output of an amplifier that follows the gain."""
    alias_rejection_db: Annotated[float, Meta(ge=0, le=200)] | None = None
    preselector: Hertz | None = None
    """The width around the center from which signals reach the amplifier and the filter."""
    spurs: tuple[Spur, ...] = ()

    @property
    def hears_beyond_band(self) -> bool:
        return self.intercept_dbfs is not None or self.alias_rejection_db is not None


class FrontEnd:
    """Adds thermal noise and the configured impairments to clean samples."""

    def __init__(
        self, flaws: Flaws, noise_dbfs_per_hz: float, rate_hz: float, random: "np.random.Generator"
    ) -> None:
        self._flaws, self._rate_hz, self._random = flaws, rate_hz, random
        self._noise_rms = math.sqrt(10 ** (noise_dbfs_per_hz / 10) * rate_hz / 2)

    def receive(self, signals: Samples) -> Samples:
        flaws, count = self._flaws, len(signals)
        samples = signals + self._noise(count)
        if flaws.impulses_per_s:
            impulses = self._random.poisson(flaws.impulses_per_s * count / self._rate_hz)
            samples[self._random.integers(count, size=impulses)] += _amplitude(flaws.impulse_dbfs)
        if flaws.image_rejection_db is not None:
            samples += _amplitude(-flaws.image_rejection_db) * samples.conj()
        if flaws.dc_dbfs is not None:
            samples += _amplitude(flaws.dc_dbfs)
        return samples

    def _noise(self, count: int) -> Samples:
        noise = self._random.standard_normal(2 * count, np.float32).view(np.complex64)
        if tilt_db := self._flaws.noise_tilt_db:  # the FFT of white noise is white noise
            noise *= 10 ** (tilt_db * np.fft.fftfreq(count).astype(np.float32) / 20)
            noise = np.fft.ifft(noise, norm="ortho").astype(np.complex64, copy=False)
        noise *= self._noise_rms
        return noise


def _amplitude(level_db: float) -> float:
    return math.pow(10, level_db / 20)
