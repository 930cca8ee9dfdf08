"""Simulates the noise and the impairments that a real receiver and its site add."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
_Level = Annotated[float, Meta(ge=-200, le=40)]


class Flaws(Struct, frozen=True, forbid_unknown_fields=True):
    """Receiver impairments: a DC spike, a mirror image, a tilted noise floor and impulse noise."""

    dc_dbfs: _Level | None = None
    image_rejection_db: Annotated[float, Meta(ge=0, le=200)] | None = None
    noise_tilt_db: Annotated[float, Meta(ge=-60, le=60)] = 0.0
    """The rise of the noise floor from the lower edge of the captured band to the upper edge."""
    impulses_per_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    impulse_dbfs: _Level = -3.0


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
