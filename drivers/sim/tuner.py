"""Simulates what lies ahead of the ADC: an amplifier that compresses, and a filter that leaks.

The transmitters are rendered at a multiple of the sample rate, so that signals outside the captured
band pass the amplifier too. Their products and aliases then follow from the arithmetic alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from bandwarden.core.base.errors import InputError

from .flaws import Flaws, Samples
from .renderer import Renderer, passband
from .transmitter import Transmitter

_PRESELECTOR_RATES = 8  # the default width of the preselector, in sample rates
_MOST_OVERSAMPLING = 64
_SKIRT_WIDTHS = 1.5  # how far from its frequency a transmitter has power worth mixing


class Tuner:
    """Produces consecutive blocks of noiseless samples at one center and one sample rate."""

    def __init__(
        self,
        transmitters: Sequence[tuple[Transmitter, int]],
        flaws: Flaws,
        rate_hz: float,
        center_hz: float,
        block_samples: int,
        first_block: float,
    ) -> None:
        self._flaws, self._size = flaws, 2 * block_samples
        half_hz = (flaws.preselector or _PRESELECTOR_RATES * rate_hz) / 2
        passed = [pair for pair in transmitters if abs(pair[0].frequency - center_hz) <= half_hz]
        reach_hz = max(
            (abs(t.frequency - center_hz) + _SKIRT_WIDTHS * t.width_hz() for t, _ in passed),
            default=0,
        )
        # Third-order products reach three times as far, and must not fold into the filter's view.
        order = 1 if flaws.intercept_dbfs is None else 3
        factor = 2 ** math.ceil(math.log2(max(4, order * reach_hz / rate_hz + 1.5)))
        if factor > _MOST_OVERSAMPLING:
            raise InputError("the simulated preselector is too wide: narrow flaws.preselector")
        self._renderer = Renderer(
            passed, factor * rate_hz, center_hz, factor * block_samples, first_block
        )
        self._response = _response(self._size, factor, flaws.alias_rejection_db)

    def next_block(self, gain: float) -> tuple[Samples, float]:
        """Return the samples after an amplitude `gain`, and the gain that is left for the noise."""
        wide = self._renderer.next_segment() * np.float32(gain)
        if (intercept_dbfs := self._flaws.intercept_dbfs) is not None:
            # For small signals this is x - x|x|²/P, which defines the intercept point P.
            drive = (wide.real**2 + wide.imag**2) / 10 ** (intercept_dbfs / 10)
            compression = (1 + 2 * drive) ** -0.5
            wide *= compression
            gain *= float(np.mean((1 + drive) * compression**3))
        spectrum = np.fft.fft(wide, norm="forward") * self._response
        samples = np.fft.ifft(spectrum.reshape(-1, self._size).sum(axis=0), norm="forward")
        return samples[self._size // 4 : 3 * self._size // 4].astype(np.complex64), gain


def _response(size: int, factor: int, alias_rejection_db: float | None) -> Samples:
    """Return the filter in the FFT's order. It leaks only within one sample rate of its edges."""

    def widened(share: int) -> Samples:
        return np.pad(passband(share * size), (factor - share) * size // 2).astype(np.complex64)

    leak = 0.0 if alias_rejection_db is None else 10 ** (-alias_rejection_db / 20)
    return np.fft.ifftshift((1 - leak) * widened(1) + leak * widened(3))
