"""The base classes for the power spectra of the signal models."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.roots import width_leaving

Real = NDArray[np.float64]

_ROUNDING_FLOOR = 1e-13  # Below this share of the peak, an FFT's output is only rounding error.


class Spectrum(ABC):
    """A power spectrum that is symmetric about the carrier and has a total power of 1."""

    scale_hz: float
    """The spectrum's approximate width, from which the search for a bandwidth starts."""
    carrier_share = 0.0

    @abstractmethod
    def density_per_hz(self, offsets_hz: Real) -> Real:
        """Returns the power density at each offset, excluding the discrete carrier."""

    @abstractmethod
    def share_outside(self, width_hz: float) -> float:
        """Returns the share of the power outside a centered band, both sides together."""

    def occupied_hz(self, beta_pct: float = 1) -> float:
        return width_leaving(beta_pct, self.share_outside, self.scale_hz)


class SampledSpectrum(Spectrum):
    """A spectrum that is computed as the Fourier transform of a real autocorrelation."""

    def __init__(
        self, correlation: Real, lag_s: float, carrier_share: float = 0, reach_hz: float = math.inf
    ) -> None:
        """`correlation` must run from lag 0 until it has settled at `carrier_share`.

        Densities beyond `reach_hz` are refused, because aliasing would distort them.
        """
        density = np.fft.hfft(correlation - carrier_share)[: len(correlation)] * lag_s
        self._density = np.where(density > _ROUNDING_FLOOR * density.max(), density, 0)
        self._offsets_hz = np.linspace(0, 0.5 / lag_s, len(density), dtype=np.float64)
        strips = (self._density[1:] + self._density[:-1]) * self._offsets_hz[1]
        self._outside = np.append(np.cumsum(strips[::-1])[::-1], 0)
        self._reach_hz = reach_hz
        self.carrier_share = carrier_share
        self.scale_hz = 1 / lag_s

    def density_per_hz(self, offsets_hz: Real) -> Real:
        if (np.abs(offsets_hz) > self._reach_hz).any():
            raise InputError(
                f"this spectrum is computed to {self._reach_hz:g} Hz from the carrier: "
                "ask for a smaller offset"
            )
        return np.asarray(np.interp(np.abs(offsets_hz), self._offsets_hz, self._density, right=0))

    def share_outside(self, width_hz: float) -> float:
        return float(np.interp(width_hz / 2, self._offsets_hz, self._outside))

    def peak_density_per_hz(self) -> float:
        return float(self._density.max())

    def greatest_share(self, band_hz: float) -> float:
        """Returns the largest share of the power, carrier included, in any band of this width."""

        def from_center(offsets_hz: Real) -> Real:
            outside = np.interp(np.abs(offsets_hz), self._offsets_hz, self._outside)
            return np.asarray(np.sign(offsets_hz) * (self._outside[0] - outside) / 2)

        centers_hz = np.append(self._offsets_hz, band_hz / 2)
        shares = from_center(centers_hz + band_hz / 2) - from_center(centers_hz - band_hz / 2)
        return min(1.0, float((shares + self.carrier_share * (centers_hz <= band_hz / 2)).max()))
