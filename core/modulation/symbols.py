"""Tests whether the values at a clock's instants are data: frequency levels or a constellation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Real

from .periodicity import Clock, find_clocks, is_random, repeats, sampled

_TAPS = (0, -1, -0.5, 0.5, 1)  # in symbols
_OPEN_EYE, _CLOSED_EYE = 0.17, 0.24
_LOW_BAND = (0.075, 0.15)  # of the symbol rate; above squelch tones and below subcarriers
_LEAST_LOW_SHARE = 0.05  # random data has 15% of its power in that band
_ROUNDS = 4
_MOST_SYMBOLS = 1500


class Eye(NamedTuple):
    """The eye diagram of a signal's frequency at one symbol clock."""

    levels: int
    error: float
    """The rms distance to the nearest level, in level spacings. It is 0.29 if there are none."""
    decisions: NDArray[np.float64]

    @property
    def is_open(self) -> bool:
        return self.error < _OPEN_EYE


def _frequency_of(rows: Iq, lag: int) -> Real:
    """Return the frequency in cycles per sample, averaged over `lag`, less each row's mean."""
    steps = np.angle(rows[:, 1:] * rows[:, :-1].conj())
    phases = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1, dtype=np.float64)
    frequency = np.zeros(rows.shape, np.float32)
    first = (lag + 1) // 2
    frequency[:, first : first + phases.shape[1] - lag] = phases[:, lag:] - phases[:, :-lag]
    return frequency / np.float32(2 * np.pi * lag)


class FrequencyModulation:
    """A carrier's instantaneous frequency and its spectrum. Rates are in cycles per sample."""

    def __init__(self, rows: Iq, lag: int) -> None:
        self.frequency = _frequency_of(rows, lag)
        self._spectra = np.fft.rfft(self.frequency, norm="ortho")
        power = np.square(np.abs(self._spectra)).sum(axis=0, dtype=np.float64)
        self._rates = np.arange(len(power)) / rows.shape[1]
        self._shares = np.cumsum(power) / max(power.sum(), 1e-30)

    def share(self, lowest: float, highest: float) -> float:
        """Return the share of the modulation's power that lies between two rates."""
        return float(np.ptp(np.interp((lowest, highest), self._rates, self._shares)))

    def below(self, highest: float) -> Real:
        """Return the instantaneous frequency, low-pass filtered at `highest`."""
        spectra = self._spectra * (self._rates < highest)
        return np.fft.irfft(spectra, self.frequency.shape[1], norm="ortho").astype(np.float32)


def find_frequency_keying(
    modulation: FrequencyModulation, width: float, rate_hz: float
) -> tuple[tuple[Eye, Clock] | None, bool]:
    """Return the clearest eye that holds random data, and whether any clock was found."""
    frequency = modulation.frequency
    # Clip the clicks that noise causes, which would otherwise hide the clock's line.
    squares = np.square(frequency).clip(max=6 * float(frequency.var()))
    clocks = list(find_clocks(squares, width / 50, 1.6 * width))
    best = _clearest(modulation, frequency, clocks, rate_hz)
    if not (best and best[0].is_open):
        # The faint clock of tightly filtered 4FSK shows once the noise above its band is gone.
        quiet = modulation.below(0.45 * width)
        faint = find_clocks(np.square(quiet), 0.4 * width, 0.8 * width, faint=True)
        second = _clearest(modulation, quiet, faint, rate_hz)
        best = second if second and second[0].is_open else best
    return best, bool(clocks)


def _clearest(
    modulation: FrequencyModulation, frequency: Real, clocks: Iterable[Clock], rate_hz: float
) -> tuple[Eye, Clock] | None:
    best = None
    for clock in clocks:
        if modulation.share(*(clock.rate * edge for edge in _LOW_BAND)) < _LEAST_LOW_SHARE:
            continue
        eye = _find_eye(frequency, clock)
        if eye.error >= (best[0].error if best else _CLOSED_EYE):
            continue
        if is_random(eye.decisions) and not repeats(eye.decisions, clock.rate * rate_hz):
            best = eye, clock
            if eye.is_open:
                break
    return best


def _find_eye(frequency: Real, clock: Clock) -> Eye:
    """Fit two or four levels, after a short equalizer that replaces the radio's own filter."""
    instants = clock.instants[:, : max(_MOST_SYMBOLS // len(frequency), 64)]
    taps = np.stack([sampled(frequency, instants + tap / clock.rate) for tap in _TAPS], axis=-1)
    taps = taps - taps.mean(axis=1, keepdims=True)
    inputs = taps.reshape(-1, len(_TAPS))
    solver = np.linalg.pinv(inputs.T @ inputs, hermitian=True) @ inputs.T
    # Clipped audio has two levels at every instant, but data only in the middle of a symbol.
    sizes = np.abs(taps).reshape(-1, len(_TAPS))
    blurs = sizes.std(axis=0) / sizes.mean(axis=0).clip(min=1e-30)
    eyes = []
    for levels in (2, 4) if min(blurs[2:4]) > 1.3 * blurs[0] else (4,):
        top, values = (levels - 1) / 2, taps[..., 0]
        values = values * np.sqrt((levels**2 - 1) / 12 / max(float(values.var()), 1e-30))
        for _ in range(_ROUNDS):
            decided = np.rint(values + top).clip(0, levels - 1) - top
            means = decided.mean(axis=1, keepdims=True)
            values = (inputs @ (solver @ (decided - means).ravel())).reshape(decided.shape) + means
        shares = np.bincount((decided + top).astype(np.intp).ravel(), minlength=levels)
        is_used = shares.min() > 0.3 * shares.mean()
        eyes.append(Eye(levels, float(np.std(values - decided)) if is_used else 1.0, decided))
    return min(eyes, key=lambda eye: eye.error)


def phase_order(symbols: NDArray[np.inexact]) -> float:
    """Return how closely the phase steps keep to multiples of 180°, 90° or 45°, from 0 to 1."""
    steps = symbols[:, 1:] * symbols[:, :-1].conj()
    sizes = np.abs(steps).clip(min=1e-12)
    turns, weights, orders = steps / sizes, sizes**3, []
    for _ in range(3):
        turns = np.square(turns)
        orders.append(abs((turns * weights).sum()) / weights.sum())
    return float(max(orders))


def is_chirped(frequency: Real) -> bool:
    """Whether the frequency rises, or falls, at one rate nearly all the time."""
    for span in (8, 32, 128):
        if frequency.shape[1] < 16 * span:
            break
        means = frequency[:, : frequency.shape[1] // span * span].reshape(len(frequency), -1, span)
        slopes = np.diff(means.mean(axis=2))
        usual = np.median(slopes)
        if np.mean(np.abs(slopes - usual) < 0.4 * abs(usual)) > 0.55:
            return True
    return False
