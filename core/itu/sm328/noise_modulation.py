"""Spectra of carriers that are angle-modulated by a multiplex, modeled as Gaussian noise.

By ITU-R SM.328-11, Annex 3, §3.2, the spectrum is the Fourier transform of exp(−Rs(τ)), where Rs is
half the mean square of the phase change over τ. Until the last step, frequencies are in units of
the highest baseband frequency.
"""

import math
from typing import NamedTuple

import numpy as np

from bandwarden.core.base.errors import InputError

from .spectrum import Real, SampledSpectrum, Spectrum


class Preemphasis(NamedTuple):
    """The power gain is c0 + c2 u² + c4 u⁴, with u = 1 at the top of the baseband."""

    c0: float
    c2: float
    c4: float

    def integral(self, u: Real) -> Real:
        return self.c0 * u + self.c2 * u**3 / 3 + self.c4 * u**5 / 5


PREEMPHASIS = Preemphasis(0.4, 1.35, 0.75)
FLAT = Preemphasis(1, 0, 0)

LOWEST_EDGE_RATIO = 0.001
INDEXES = (0.001, 100.0)
_COARSEST_STEP = 1 / 512


def phase_variance(index: float, edge_ratio: float, preemphasis: Preemphasis) -> float:
    """Returns the phase variance Ψ0 in rad² (ITU-R SF.675-4, eq. 2).

    The residual carrier has the share exp(−Ψ0) of the power.
    """
    c0, c2, c4 = preemphasis
    return index**2 * (c0 / edge_ratio + c2 + c4 / 3 * (1 + edge_ratio + edge_ratio**2))


def fm_spectrum(
    rms_deviation_hz: float,
    lowest_hz: float,
    highest_hz: float,
    preemphasis: Preemphasis = PREEMPHASIS,
) -> SampledSpectrum:
    index, edge = rms_deviation_hz / highest_hz, lowest_hz / highest_hz
    if not LOWEST_EDGE_RATIO <= edge <= 0.9:
        raise InputError(
            f"the baseband's lowest frequency must be from {LOWEST_EDGE_RATIO:g} to 0.9 times its "
            f"highest, not {edge:.3g} times"
        )
    _check_index(index, "the rms deviation over the highest baseband frequency")
    # The baseband's lower edge needs a fine grid, unless the carrier line is spread over a much
    # wider range.
    line_width = min(index, index**2 * preemphasis.c0)
    step = min(max(edge / 64.5, line_width / 800), _COARSEST_STEP)
    gain = sum(preemphasis)
    frequencies = _grid(step, index * math.sqrt(gain))
    borders = np.append(frequencies - step / 2, 1).clip(edge, 1)
    deviation_powers = np.diff(preemphasis.integral(borders)) * index**2 / (1 - edge)
    phase_powers = np.append(0, deviation_powers[1:] / frequencies[1:] ** 2)
    return _spectrum(phase_powers, step * highest_hz, deviation_powers[0] / step**2)


def pm_spectrum(rms_phase_rad: float, highest_hz: float) -> SampledSpectrum:
    """Returns the spectrum of phase modulation by a flat baseband that starts near 0 Hz."""
    _check_index(rms_phase_rad, "the rms phase deviation")
    step = 1 / 512.5
    frequencies = _grid(step, rms_phase_rad)
    phase_powers = np.diff(np.append(frequencies - step / 2, 1).clip(0, 1)) * rms_phase_rad**2
    return _spectrum(phase_powers, step * highest_hz)


class GaussianLimit(Spectrum):
    """The spectrum at a large index: the distribution of the instantaneous frequency (eq. 15)."""

    def __init__(self, rms_deviation_hz: float) -> None:
        self.scale_hz = rms_deviation_hz

    def density_per_hz(self, offsets_hz: Real) -> Real:
        gaussian = np.exp(-((offsets_hz / self.scale_hz) ** 2) / 2)
        return gaussian / (self.scale_hz * math.sqrt(2 * math.pi))

    def share_outside(self, width_hz: float) -> float:
        return math.erfc(width_hz / (self.scale_hz * math.sqrt(8)))


def _check_index(index: float, meaning: str) -> None:
    low, high = INDEXES
    if not low <= index <= high:
        raise InputError(f"{meaning} must be from {low:g} to {high:g}, not {index:.3g}")


def _grid(step: float, index: float) -> Real:
    """Returns a frequency grid that extends far enough to leave no power to alias."""
    return np.arange(2 ** math.ceil(math.log2((8 * index + 6) / step)) + 1, dtype=np.float64) * step


def _spectrum(phase_powers: Real, step_hz: float, drift_power: float = 0) -> SampledSpectrum:
    """Returns the spectrum for the given phase power in each step of the grid.

    `drift_power` is the squared deviation, in grid steps, of modulation too slow for the grid.
    """
    size = 2 * (len(phase_powers) - 1)
    variance = phase_powers.sum()
    drift = 2 * drift_power * np.linspace(0, np.pi / 2, len(phase_powers)) ** 2
    structure = variance - np.fft.rfft(phase_powers, size).real + drift
    carrier_share = 0.0 if drift_power else math.exp(-variance)
    return SampledSpectrum(np.exp(-structure), 1 / (size * step_hz), carrier_share)
