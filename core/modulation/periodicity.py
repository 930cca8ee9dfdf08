"""Extracts features in time: symbol clocks, repetition, cyclic prefixes and syllables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Real, power_of

_LINE_SIGMAS, _FAINT_LINE_SIGMAS = 5.5, 3.5
_GUARD_BINS, _BACKGROUND_BINS = 5, 24  # in a spectrum padded to twice its length
_MOST_LINES = 4
_FEWEST_SYMBOLS = 14  # per row
_LONGEST_PITCH_S = 0.02
_REPEATING, _PREDICTABLE = 0.65, 0.3
_SYLLABLE_PART_S = 0.02
_LOUDNESS_STEP = 1.15  # the power ratio between successive quantiles of loudness


class Clock(NamedTuple):
    """A candidate symbol clock."""

    rate: float
    """The rate in symbols per sample."""
    instants: NDArray[np.float64]
    """The sampling instants in each row, at the peaks of the waveform that shows the clock."""


def find_clocks(wave: Real, lowest: float, highest: float, faint: bool = False) -> Iterator[Clock]:
    """Yield the lines between two rates that may be a symbol clock.

    Repeated frames also make lines, so the caller must test each one.
    """
    count, size = wave.shape
    wave = wave - wave.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(wave, 2 * size, norm="ortho")
    power = np.square(np.abs(spectra)).sum(axis=0, dtype=np.float64)
    reach = _GUARD_BINS + _BACKGROUND_BINS
    first = max(int(2 * size * lowest), 2 * _FEWEST_SYMBOLS, reach)
    stop = min(int(2 * size * highest), size - reach)
    if stop <= first:
        return
    beside = np.convolve(power, np.full(_BACKGROUND_BINS, 1 / _BACKGROUND_BINS), "valid")
    below, above = (beside[first + shift : stop + shift] for shift in (-reach, _GUARD_BINS))
    background = np.sqrt(below * above) if faint else np.maximum(below, above)
    # In a noise-free waveform, rounding errors make lines too.
    prominences = power[first:stop] / (background + 1e-3 * power.mean() + 1e-30)
    sigmas = _FAINT_LINE_SIGMAS if faint else _LINE_SIGMAS
    least = (1 - 1 / (9 * count) + sigmas / (3 * math.sqrt(count))) ** 3
    tried: set[int] = set()
    is_peak = (power[first:stop] > power[first - 1 : stop - 1]) & (
        power[first:stop] >= power[first + 1 : stop + 1]
    )
    (lines,) = np.nonzero(is_peak & (prominences > least))
    lines = first + lines[np.argsort(-prominences[lines])]
    for line in lines[:_MOST_LINES].tolist():
        # Sharp transitions give harmonics that are as prominent as the clock itself.
        harmonics = np.rint(line / lines)
        fundamental = int(lines[np.abs(line / harmonics.clip(min=1) - lines) <= 1].min())
        for each in (fundamental, line):
            if each not in tried:
                tried.add(each)
                yield _clock_at(each, power, spectra[:, each], size)


def _clock_at(
    line: int, power: NDArray[np.float64], phasors: NDArray[np.complexfloating], size: int
) -> Clock:
    below, top, above = np.sqrt(power[line - 1 : line + 2])
    shift = float((above - below) / (2 * (2 * top - below - above) + 1e-30))
    rate = (line + shift) / (2 * size)
    phases = np.angle(phasors) / (2 * np.pi) - shift / 4
    return Clock(rate, ((-phases % 1)[:, None] + np.arange(1, int(size * rate) - 2)) / rate)


def sampled(rows: Real | Iq, instants: NDArray[np.float64]) -> NDArray[np.inexact]:
    """Return each row's values at its instants, interpolated linearly."""
    whole = instants.astype(np.intp).clip(0, rows.shape[1] - 2)
    places, flat = whole + rows.shape[1] * np.arange(len(rows))[:, None], rows.ravel()
    return np.asarray(flat[places] + (flat[places + 1] - flat[places]) * (instants - whole))


def autocorrelation(rows: NDArray[np.inexact]) -> NDArray[np.complex128]:
    """Return each row's normalized autocorrelation, at every lag up to half its length."""
    size = rows.shape[1]
    spectra = np.fft.fft(rows, 2 << (size - 1).bit_length(), norm="ortho")
    sums = np.fft.rfft(np.square(np.abs(spectra)), norm="ortho")[:, : size // 2]
    return np.asarray(sums / sums[:, :1].real.clip(min=1e-30) / (1 - np.arange(size // 2) / size))


def repeats(symbols: NDArray[np.inexact], baud: float) -> bool:
    """Whether the symbols repeat within the lowest voice's period, as tones and vowels do."""
    longest = int(np.clip(_LONGEST_PITCH_S * baud, 12, 128))
    correlations = np.abs(autocorrelation(symbols - symbols.mean(axis=1, keepdims=True)))
    return bool(np.median(correlations[:, 2 : longest + 1].max(axis=1)) > _REPEATING)


def is_random(symbols: NDArray[np.inexact]) -> bool:
    """Whether symbols fail to predict the next few.

    That holds for data outside its preamble, but not for samples of audio.
    """
    correlations = np.abs(autocorrelation(symbols - symbols.mean(axis=1, keepdims=True)))[:, 1:9]
    predictability = (np.square(correlations) - 1 / symbols.shape[1]).sum(axis=1)
    return bool(np.quantile(predictability, 0.35) < _PREDICTABLE)


def find_prefix(level_rows: Iq, correlation: NDArray[np.float64], shortest: int) -> int | None:
    """Return the lag at which OFDM repeats the end of each symbol, or None.

    The repetition must come and go with the symbols, because an echo would repeat all the time.
    """
    if len(correlation) < 2 * shortest:
        return None
    # The spectrum's edges cause ringing at short lags, and random error grows at long lags.
    lags = np.arange(shortest, len(correlation))
    weights = (lags / (3 * shortest)).clip(max=1) * np.sqrt(1 - lags / level_rows.shape[1])
    lag = shortest + int((correlation[shortest:] * weights).argmax())
    reach = max(shortest, lag // 3)
    beside = np.median(correlation[max(lag - reach, shortest // 2) : lag + reach])
    if not 4 * beside < correlation[lag] < 0.55:
        return None
    products = level_rows[:, lag:] * level_rows[:, :-lag].conj()
    size = 2 * level_rows.shape[1]
    power = power_of(np.fft.fft(products, size, norm="ortho")).mean(axis=0)
    cycles = power[max(int(size / (1.55 * lag)), 4) : size // lag + 2]
    background = np.median(power[4 : 8 * size // lag])
    return lag if len(cycles) and cycles.max() > max(power[0] / 3, 3 * background) else None


def has_syllables(modulation: Real, rate_hz: float) -> bool:
    """Whether the loudness takes many levels, as in speech. Data has one, or two if it idles."""
    part = round(_SYLLABLE_PART_S * rate_hz)
    parts = modulation.shape[1] // part if part >= 32 else 0
    if parts < 3 or parts * len(modulation) < 15:
        return False
    loudness = modulation[:, : parts * part].reshape(-1, part).var(axis=1)
    steps = np.quantile(loudness, (0.1, 0.3, 0.5, 0.7, 0.9))
    rises = np.count_nonzero(steps[1:] > _LOUDNESS_STEP * steps[:-1])
    return bool(rises >= 3 and steps[-1] > 3 * steps[0])
