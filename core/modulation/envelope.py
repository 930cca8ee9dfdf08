"""Extracts features of a signal's envelope and carrier."""

from typing import NamedTuple

import numpy as np

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Excerpts, Real, moving_mean, power_of

_FADING_SAMPLES = 384
_FASTEST_FADING_HZ = 150.0  # also covers mains hum
_MARK, _SLOPE = 0.75, (0.25, 0.7)  # shares of the peak amplitude


class Keying(NamedTuple):
    """Features of on-off keying."""

    edges: int
    duty: float
    slope_share: float
    """The time spent between off and on, divided by the time spent on."""
    gap_power: float
    """The power in the gaps, less the noise, relative to the peak power."""
    incoherence: float
    """0 if the phase advances steadily while the carrier is on, and near 1 if it is modulated."""
    snr: float


class Carrier(NamedTuple):
    """Features of a signal's strongest line and its sidebands."""

    share: float
    """The carrier's share of the power."""
    in_phase: float
    quadrature: float
    """The sidebands' power in phase and in quadrature with the carrier, relative to its power."""
    noise: float
    """The relative noise power in each of those two components, already subtracted from them."""
    modulation: Real
    """The in-phase component over time."""


def find_keying(excerpts: Excerpts) -> Keying | None:
    """Return the keying features, or None unless the envelope is often far below its peak."""
    samples = np.concatenate(excerpts.runs)
    amplitude = moving_mean(np.abs(samples), 3)
    top = float(amplitude[amplitude >= amplitude.max() / 2].mean())
    top = float(amplitude[amplitude >= min(_MARK * top, amplitude.max())].mean())
    is_on, is_off = amplitude > _MARK * top, amplitude < _SLOPE[0] * top
    if is_off.mean() < 0.1:
        return None
    states = is_on[is_on | is_off]
    slopes = np.count_nonzero(~is_off & (amplitude < _SLOPE[1] * top))
    noise = excerpts.noise_power / top**2
    incoherence = 0.0
    for lag in (2, 5, 23):
        turns = (samples[lag:] * samples[:-lag].conj())[is_on[lag:] & is_on[:-lag]]
        if lag < 23 or len(turns) > 0.8 * is_on.sum():  # the longest lag must fit within one mark
            coherence = abs(turns.sum()) / np.abs(turns).sum() if len(turns) else 1
            incoherence = max(incoherence, 1 - float(coherence) - noise)
    return Keying(
        edges=int(np.count_nonzero(np.diff(states))),
        duty=float(np.mean(amplitude > top / 2)),
        slope_share=float(slopes / is_on.sum()),
        gap_power=float(np.median(amplitude[is_off]) / top) ** 2 - noise,
        incoherence=incoherence,
        snr=1 / max(noise, 1e-12),
    )


def without_fading(rows: Iq) -> Iq:
    """Return the rows with slow level changes removed, scaled to unit power."""
    gains = np.sqrt(moving_mean(power_of(rows), _FADING_SAMPLES).clip(min=1e-12))
    return np.asarray(rows / gains)


def envelope_variance(level_rows: Iq, snr: float) -> float:
    """Return the variance of the power less the noise's part: 0 if constant, 1 if Gaussian."""
    noise = 1 / (1 + snr)
    variance = float(power_of(level_rows).var())
    return max((variance - noise * (2 - noise)) / (1 - noise) ** 2, 0)


def amplitude_share(rows: Iq) -> float:
    """Return the share of the mean square bandwidth that comes from amplitude changes.

    It is one half for noise, and zero for FM however deeply it fades.
    """
    amplitude = np.abs(rows)
    turned = np.abs((rows[:, 1:] * rows[:, :-1].conj()).sum(axis=1, dtype=np.complex128)).sum()
    squares = np.square(amplitude, dtype=np.float64)
    whole = squares[:, 1:].sum() + squares[:, :-1].sum() - 2 * turned
    return float(np.square(np.diff(amplitude)).sum() / max(whole, 1e-12))


def find_carrier(rows: Iq, excerpts: Excerpts) -> Carrier:
    """Measure the carrier by tracking each row's strongest line through drift and fading."""
    size = rows.shape[1]
    spectra = np.fft.fft(rows, norm="ortho")
    lines = np.abs(spectra).argmax(axis=1)
    turns = (lines[:, None] * np.arange(size) % size).astype(np.float32) * (2 * np.pi / size)
    still = rows * (np.cos(turns) - 1j * np.sin(turns))
    span = int(np.clip(excerpts.rate_hz / (3 * _FASTEST_FADING_HZ), 32, size // 4))
    carrier = moving_mean(moving_mean(still, span), span)
    level = np.abs(carrier).clip(min=1e-12)
    turned = still * (carrier.conj() / level)
    power, modulation = float(np.square(level).mean()), turned.real - level
    noise = excerpts.noise_power / 2 / power
    return Carrier(
        min(power / max(float(power_of(rows).mean()) - excerpts.noise_power, 1e-12), 1),
        max(float(np.square(modulation).mean()) / power - noise, 0),
        max(float(np.square(turned.imag).mean()) / power - noise, 0),
        noise,
        modulation / np.sqrt(np.square(level).mean(axis=1, keepdims=True)),
    )


def sideband_symmetry(level_rows: Iq) -> float:
    """Return about 1 if the sidebands mirror each other, even without a carrier, else 0."""
    lines = np.abs(np.fft.fft(np.square(level_rows), 2 * level_rows.shape[1], norm="forward"))
    return 2 * float(lines.max(axis=1).mean())


def middle_share(rows: Iq, width: float) -> float:
    """Return the share of the power in the middle fifth of `width`, in cycles per sample."""
    power = power_of(np.fft.fft(rows, norm="ortho")).sum(axis=0)
    return float(power[np.abs(np.fft.fftfreq(len(power))) < width / 10].sum() / power.sum())
