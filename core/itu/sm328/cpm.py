"""Spectra of continuous-phase modulation, MSK and GMSK (ITU-R SM.328-11, Annex 6, §2 and §3).

The Recommendation obtains these spectra by simulation. This module computes them exactly: with
independent symbols, the autocorrelation is a product with one factor for each symbol whose pulse
changes the phase during the lag.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bandwarden.core.base.errors import InputError

from .spectrum import Real, SampledSpectrum, Spectrum

MAX_PEAK_INDEX = 60.0
_LAGS_IN_SYMBOLS = 1024


@dataclass(frozen=True)
class PhasePulse:
    """The phase pulse q(t) of eq. 36, which lasts `symbols` symbols."""

    symbols: int
    rise: Callable[[Real], Real]
    """The pulse's shape. It rises from −1 to 1 as time runs from −1 (start) to 1 (end)."""

    def __call__(self, time_in_symbols: Real) -> Real:
        return (1 + self.rise((2 * time_in_symbols / self.symbols - 1).clip(-1, 1))) / 4


def rectangular_pulse(symbols: int = 1) -> PhasePulse:
    return PhasePulse(symbols, lambda time: time)


def raised_cosine_pulse(symbols: int) -> PhasePulse:
    return PhasePulse(symbols, lambda time: time + np.sin(np.pi * time) / np.pi)


def polynomial_pulse(symbols: int, peak: float) -> PhasePulse:
    """Returns a reconstruction of the pulse of eq. 37.

    It is the odd polynomial of lowest degree that satisfies eq. 36 and has zero slope at its ends.
    `peak` is m: the height of the frequency pulse at its middle, times the symbol duration.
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
    """Returns the GMSK pulse for the bandwidth-time product `bt` (eq. 38 to 41)."""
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
    """Returns the spectrum of GMSK, or of MSK if `bt` is infinite."""
    pulse = rectangular_pulse() if math.isinf(bt) else gaussian_pulse(bt)
    return cpm_spectrum(bit_rate_hz, 2, 0.5, pulse)


def cpm_spectrum(symbol_rate_hz: float, order: int, index: float, pulse: PhasePulse) -> Spectrum:
    """Returns the spectrum of CPM with `order` levels and the modulation index `index`.

    An integer index produces spectral lines, which appear a thousandth of the symbol rate wide.
    """
    peak_index = index * (order - 1)
    if peak_index > MAX_PEAK_INDEX:
        raise InputError(f"h × (order − 1) must be at most {MAX_PEAK_INDEX:g}: lower one of them")
    skirt_steps = max(64, 256 // pulse.symbols)  # A short pulse has the widest skirts.
    steps = skirt_steps + 4 * math.ceil(peak_index)
    head = _correlation(order, index, pulse, steps)
    # Once the lag exceeds the pulse's length, each further symbol multiplies the correlation by the
    # same factor.
    decay = float(_mean_phasor(np.array([np.pi * index]), order)[0])
    tail = np.outer(decay ** np.arange(1, _LAGS_IN_SYMBOLS), head[-steps:])
    correlation = np.concatenate([head, tail.ravel()])
    if abs(correlation[-steps:]).max() > 1e-12:
        correlation *= np.exp(-(np.linspace(0, 5, len(correlation)) ** 2))
    reach_hz = (peak_index / 2 + skirt_steps / 8) * symbol_rate_hz
    return SampledSpectrum(correlation, 1 / (steps * symbol_rate_hz), reach_hz=reach_hz)


def _correlation(order: int, index: float, pulse: PhasePulse, steps: int) -> Real:
    """Returns the autocorrelation for lags of up to one symbol more than the pulse's length."""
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
    """Returns the mean of exp(j × level × phase) over the levels ±1, ±3, …, ±(order − 1)."""
    return np.asarray(sum(np.cos(level * phase_rad) for level in range(1, order, 2)) * 2 / order)
