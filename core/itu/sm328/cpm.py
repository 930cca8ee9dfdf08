"""Continuous-phase modulation, MSK and GMSK (ITU-R SM.328-11, Annex 6, §2 and §3).

The Recommendation simulates these spectra. Here they are exact: independent symbols make the
autocorrelation a product, with a factor for each symbol whose pulse moves the phase.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bandwarden.core.base.errors import InputError

from .spectrum import Real, SampledSpectrum, Spectrum

MOST_PEAK_INDEX = 60.0
_LAGS_IN_SYMBOLS = 1024


@dataclass(frozen=True)
class PhasePulse:
    """q(t) of eq. 36."""

    symbols: int
    rise: Callable[[Real], Real]
    """From −1 to 1, as the time since the pulse's middle runs from −1 to 1."""

    def __call__(self, time_in_symbols: Real) -> Real:
        return (1 + self.rise((2 * time_in_symbols / self.symbols - 1).clip(-1, 1))) / 4


def rectangular_pulse(symbols: int = 1) -> PhasePulse:
    return PhasePulse(symbols, lambda time: time)


def raised_cosine_pulse(symbols: int) -> PhasePulse:
    return PhasePulse(symbols, lambda time: time + np.sin(np.pi * time) / np.pi)


def polynomial_pulse(symbols: int, peak: float) -> PhasePulse:
    """Eq. 37, reconstructed: the lowest odd polynomial that meets eq. 36 and ends level.

    `peak` is m, the frequency pulse's height in its middle times the symbol's duration.
    """
    slope = 2 * peak * symbols
    if not 1 <= slope <= 2.5:
        raise InputError(
            f"over {symbols} symbols, m must be from {0.5 / symbols:.3g} to {1.25 / symbols:.3g}; "
            "other values do not make a single positive pulse"
        )
    cubic, quintic = 2.5 - 2 * slope, slope - 1.5
    return PhasePulse(symbols, lambda time: slope * time + cubic * time**3 + quintic * time**5)


def gaussian_pulse(bt: float) -> PhasePulse:
    """Eq. 38 to 41."""
    sigma = math.sqrt(math.log(2)) / (2 * math.pi * bt)
    symbols = math.ceil(1 + 12 * sigma)

    def smoothed_magnitude(time: Real) -> Real:
        scaled = time / (sigma * math.sqrt(2))
        bend = sigma * math.sqrt(2 / math.pi) * np.exp(-(scaled**2))
        return np.asarray(time * np.vectorize(math.erf)(scaled) + bend)

    def rise(time: Real) -> Real:
        middle = time * symbols / 2
        return smoothed_magnitude(middle + 0.5) - smoothed_magnitude(middle - 0.5)

    return PhasePulse(symbols, rise)


def gmsk_spectrum(bit_rate_hz: float, bt: float = math.inf) -> Spectrum:
    """An infinite BT is MSK."""
    pulse = rectangular_pulse() if math.isinf(bt) else gaussian_pulse(bt)
    return cpm_spectrum(bit_rate_hz, 2, 0.5, pulse)


def cpm_spectrum(symbol_rate_hz: float, order: int, index: float, pulse: PhasePulse) -> Spectrum:
    """A whole `index` has spectral lines; they come out a thousandth of the symbol rate wide."""
    peak_index = index * (order - 1)
    if peak_index > MOST_PEAK_INDEX:
        raise InputError(f"h × (order − 1) must be at most {MOST_PEAK_INDEX:g}: lower one of them")
    skirt_steps = max(64, 256 // pulse.symbols)  # a short pulse has the widest skirts
    steps = skirt_steps + 4 * math.ceil(peak_index)
    head = _correlation(order, index, pulse, steps)
    # Once the lag exceeds a pulse, each further symbol multiplies it by the same number.
    decay = float(_mean_phasor(np.array([np.pi * index]), order)[0])
    tail = np.outer(decay ** np.arange(1, _LAGS_IN_SYMBOLS), head[-steps:])
    correlation = np.concatenate([head, tail.ravel()])
    if abs(correlation[-steps:]).max() > 1e-12:
        correlation *= np.exp(-(np.linspace(0, 5, len(correlation)) ** 2))
    reach_hz = (peak_index / 2 + skirt_steps / 8) * symbol_rate_hz
    return SampledSpectrum(correlation, 1 / (steps * symbol_rate_hz), reach_hz=reach_hz)


def _correlation(order: int, index: float, pulse: PhasePulse, steps: int) -> Real:
    """For lags of up to a symbol more than the pulse lasts."""
    length = pulse.symbols
    phase = 2 * np.pi * index * pulse((np.arange(-1, length * steps + 1) + 0.5) / steps)
    starts = np.arange(steps)
    ends = starts + np.arange((length + 1) * steps)[:, None]
    product = np.ones(ends.shape)
    for symbol in range(1 - length, length + 2):
        before, after = (phase.take(at + 1 - symbol * steps, mode="clip") for at in (starts, ends))
        product *= _mean_phasor(after - before, order)
    return np.asarray(product.mean(axis=1))


def _mean_phasor(phase_rad: Real, order: int) -> Real:
    """Over the levels ±1, ±3, …, ±(order − 1)."""
    return np.asarray(sum(np.cos(level * phase_rad) for level in range(1, order, 2)) * 2 / order)
