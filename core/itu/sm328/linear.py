"""Spectra of PSK, QAM, π/4-QPSK and OFDM (ITU-R SM.328-11, Annex 6, §1, §4 and §5).

With uncorrelated symbols, the spectrum is that of the pulse, whatever the constellation.
"""

import math

import numpy as np

from bandwarden.core.itu.f1191 import k_factor, raised_cosine_share_outside

from .spectrum import Real, Spectrum

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_ASYMPTOTIC_FROM = 40.0
_NULL = 1e-30  # Smaller values are rounding error at a zero of sinc².


def symbol_rate_hz(bit_rate_hz: float, order: int) -> float:
    return bit_rate_hz / math.log2(order)


def null_to_null_hz(symbol_rate_hz: float) -> float:
    """Returns the width of the main lobe of rectangular pulses (§4.1.3, §4.2.3)."""
    return 2 * symbol_rate_hz


class RootRaisedCosine(Spectrum):
    """The spectrum of root-raised-cosine pulses (eq. 30 and 31)."""

    def __init__(self, symbol_rate_hz: float, rolloff: float) -> None:
        k_factor(rolloff)  # This call rejects a rolloff that is out of range.
        self.scale_hz = symbol_rate_hz
        self._rolloff = rolloff

    def density_per_hz(self, offsets_hz: Real) -> Real:
        past_nyquist = np.abs(offsets_hz) / self.scale_hz - 0.5
        slope = past_nyquist / self._rolloff if self._rolloff else np.sign(past_nyquist)
        return np.asarray((1 - np.sin(np.pi * slope.clip(-0.5, 0.5))) / (2 * self.scale_hz))

    def share_outside(self, width_hz: float) -> float:
        return raised_cosine_share_outside(width_hz / self.scale_hz, self._rolloff)


class RectangularPulses(Spectrum):
    """The spectrum of rectangular pulses: one sinc² (eq. 26), or one per subcarrier (§5.5)."""

    def __init__(self, symbol_rate_hz: float, subcarriers: int = 1, spacing_hz: float = 0) -> None:
        self._symbol_s = 1 / symbol_rate_hz
        self._centers_hz = (np.arange(subcarriers) - (subcarriers - 1) / 2) * spacing_hz
        self.scale_hz = symbol_rate_hz + subcarriers * spacing_hz

    def density_per_hz(self, offsets_hz: Real) -> Real:
        lobes = (np.sinc((hz - self._centers_hz) * self._symbol_s) ** 2 for hz in offsets_hz)
        means = np.array([lobe.mean() for lobe in lobes])
        return np.where(means > _NULL, means * self._symbol_s, 0)

    def share_outside(self, width_hz: float) -> float:
        edges = (width_hz / 2 - self._centers_hz) * self._symbol_s
        from_center = _sine_integral(2 * np.pi * edges) / np.pi - edges * np.sinc(edges) ** 2
        return float(1 - 2 * from_center.mean())


def ofdm_spectrum(subcarriers: int, spacing_hz: float, guard_share: float = 0) -> Spectrum:
    """Returns the spectrum of unfiltered OFDM.

    `guard_share` is Tg/Tu. The cyclic prefix lengthens each symbol, which narrows each lobe.
    """
    return RectangularPulses(spacing_hz / (1 + guard_share), subcarriers, spacing_hz)


def ofdm_shoulder_db(two_tone_im3_db: float) -> float:
    """Returns the shoulder level from a two-tone test at the same total power (§5.6).

    The estimate holds where third-order distortion dominates.
    """
    return two_tone_im3_db + 6


def _sine_integral(x: Real) -> Real:
    """Returns Si(x), by quadrature for small arguments and an asymptotic series for large ones."""
    near = np.abs(x) < _ASYMPTOTIC_FROM
    far = np.where(near, _ASYMPTOTIC_FROM, x)
    inverse_square = far**-2
    cosine_part = np.polyval([-720, 24, -2, 1], inverse_square) / far
    sine_part = np.polyval([-5040, 120, -6, 1], inverse_square) * inverse_square
    result = np.sign(far) * np.pi / 2 - cosine_part * np.cos(far) - sine_part * np.sin(far)
    halves = x[near] / 2
    result[near] = halves * (np.sinc(np.outer(halves, _NODES + 1) / np.pi) * _WEIGHTS).sum(axis=1)
    return np.asarray(result)
