"""Line spectra of the test signals of ITU-R SM.328-11: reversals, and FM by a tone.

Reversals are alternating marks and spaces, here with raised-cosine transitions. These spectra give
an occupied bandwidth for any β, and for classes for which the Recommendation has no formula.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError

from .spectrum import Real
from .telegraphy import RISE_OF_A_SINE, check_relative_rise, fsk_index

MAX_INDEX = 1000.0
_SAMPLES = 2**16


@dataclass(frozen=True)
class Lines:
    """A line spectrum that is symmetric about the carrier."""

    offsets_hz: Real
    powers: Real

    def occupied_hz(self, beta_pct: float = 1) -> float:
        distances_hz = np.abs(self.offsets_hz)
        order = np.argsort(distances_hz)
        inside = np.cumsum(self.powers[order])
        last = np.searchsorted(inside, inside[-1] * (1 - beta_pct / 100))
        return float(2 * distances_hz[order[last]])


def amplitude_reversals(baud: float, relative_rise: float) -> Lines:
    """Returns the lines of an on-off keyed carrier (A1A and A1B)."""
    return _lines((1 + _reversals(relative_rise)) / 2, baud / 2)


def tone_reversals(baud: float, relative_rise: float, tone_hz: float, depth: float = 1) -> Lines:
    """Returns the lines of A2A and A2B, with carrier and tone keyed together (Annex 1, §4)."""
    if tone_hz <= baud:
        raise InputError("SM.328 describes A2A with a tone above the modulation rate: raise it")
    keyed = amplitude_reversals(baud, relative_rise)
    sideband = keyed.powers * depth**2 / 4
    return Lines(
        np.concatenate([keyed.offsets_hz + shift_hz for shift_hz in (-tone_hz, 0, tone_hz)]),
        np.concatenate([sideband, keyed.powers, sideband]),
    )


def phase_reversals(baud: float, relative_rise: float) -> Lines:
    """Returns the lines of G1B, whose amplitude passes through zero at each transition."""
    return _lines(_reversals(relative_rise), baud / 2)


def frequency_reversals(baud: float, deviation_hz: float, relative_rise: float) -> Lines:
    """Returns the lines of frequency-shift keying (F1B)."""
    return _frequency_modulated(_reversals(relative_rise), fsk_index(baud, deviation_hz), baud / 2)


def fm_tone(tone_hz: float, deviation_hz: float) -> Lines:
    """Returns the lines of a carrier that is frequency-modulated by one tone (F3E)."""
    return _frequency_modulated(_reversals(RISE_OF_A_SINE), deviation_hz / tone_hz, tone_hz)


def _reversals(relative_rise: float) -> Real:
    """Returns one period of the keying waveform, a mark and a space, ranging from −1 to 1."""
    check_relative_rise(relative_rise)
    ramp = max(relative_rise / RISE_OF_A_SINE, 1 / _SAMPLES)
    past_edge = np.abs(np.linspace(-1, 1, _SAMPLES, endpoint=False) + 1 / _SAMPLES) - 0.5
    return np.asarray(np.sin(np.pi * (past_edge / ramp).clip(-0.5, 0.5)))


def _frequency_modulated(wave: Real, index: float, repetition_hz: float) -> Lines:
    if index > MAX_INDEX:
        raise InputError(
            f"lines are computed up to a modulation index of {MAX_INDEX:g}, not {index:.4g}; "
            "beyond it the width is close to twice the deviation"
        )
    return _lines(np.exp(2j * np.pi * index * np.cumsum(wave) / _SAMPLES), repetition_hz)


def _lines(period: Real | NDArray[np.complex128], repetition_hz: float) -> Lines:
    harmonics = np.asarray(np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES), np.float64)
    return Lines(harmonics * repetition_hz, np.abs(np.fft.fft(period, norm="forward")) ** 2)
