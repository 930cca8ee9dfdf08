"""Random symbols and pulse shapes as pure functions of time, at any sample rate."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ._pulses import sum_pulses

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Indexes = NDArray[np.int64]

_STEPS_PER_SYMBOL = 1024


def uniform(seed: int, indexes: Indexes) -> Real:
    """Return a random number in [0, 1) that depends only on the seed and the index (SplitMix64)."""
    bits = (indexes.astype(np.uint64) + np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray((bits >> np.uint64(11)) * 2.0**-53)


def choices(seed: int, indexes: Indexes, count: int) -> Real:
    """Return a random whole number from 0 to `count` - 1 for each index."""
    return np.floor(uniform(seed, indexes) * count)


def gaussians(seed: int, indexes: Indexes) -> Complex:
    """Return a complex Gaussian value of unit mean power for each index."""
    magnitude = np.sqrt(-np.log1p(-uniform(seed, 2 * indexes)))
    return magnitude * phasor(uniform(seed, 2 * indexes + 1))


def phasor(cycles: Real) -> Complex:
    # Single precision is much faster. With whole cycles removed, its error is 140 dB down.
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasors = np.empty(angle.shape, np.complex128)
    phasors.real, phasors.imag = np.cos(angle), np.sin(angle)
    return phasors


class PulseTrain:
    """The sum of one pulse for each symbol. Time is in symbols, and each pulse is centered on 0."""

    def __init__(self, pulse: Callable[[Real], Real], half_span_symbols: int) -> None:
        self._half_span_symbols = half_span_symbols
        steps = np.arange(_STEPS_PER_SYMBOL + 1) / _STEPS_PER_SYMBOL
        self._table = pulse(
            steps[:, None] - np.arange(1 - half_span_symbols, half_span_symbols + 1)
        )

    def __call__(self, time: Real, symbols: Callable[[Indexes], Real | Complex]) -> Complex:
        first, last = math.floor(time[0]), math.floor(time[-1])
        values = symbols(
            np.arange(first + 1 - self._half_span_symbols, last + self._half_span_symbols + 1)
        )
        return sum_pulses(self._table, time, values.real.copy(), values.imag.copy())


def root_raised_cosine(rolloff: float) -> PulseTrain:
    """Return a train of unit-energy root-raised-cosine pulses.

    The pulses are long enough that the sidelobes caused by truncation stay far below the level at
    the edges of the 99% bandwidth.
    """
    half_span_symbols = max(8, math.ceil(2.4 / rolloff))

    def pulse(time: Real) -> Real:
        # Written as a sum of sincs, the pulse has no singular points.
        flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
        edges = sum(
            rolloff * np.sinc(rolloff * time + sign / 4) * np.cos(np.pi * (time + sign / 4))
            for sign in (-1, 1)
        )
        return (flat + edges) * smooth_step(4 * (1 - np.abs(time) / half_span_symbols))

    return PulseTrain(pulse, half_span_symbols)


def smooth_step(position: Real) -> Real:
    """Return 0 up to position 0, 1 from position 1, and a raised cosine in between."""
    return np.asarray(np.sin(np.pi / 2 * position.clip(0, 1)) ** 2)


def gate(time_s: Real, on_s: float, period_s: float, ramp_s: float) -> Real:
    """Return an envelope that is on for `on_s` of every period, measured at half amplitude."""
    elapsed_s = time_s % period_s
    return smooth_step(elapsed_s / ramp_s) - smooth_step((elapsed_s - on_s) / ramp_s)
