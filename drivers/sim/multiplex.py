"""Simulated carriers with FDM telephony or with an energy dispersal sweep."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz

from .pulses import Real, phasor, uniform
from .transmitter import Baseband, Transmitter, frequency_modulator

# So many tones of random phase, up to the top of the baseband, approximate Gaussian noise.
_TONES = 2**13
_OVERSAMPLING = 32


class _Multiplex(Transmitter, frozen=True, kw_only=True):
    lowest_baseband: Hertz
    highest_baseband: Hertz

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lowest_baseband > 0.99 * self.highest_baseband:
            raise InputError("lowest_baseband must be well under highest_baseband")

    def modulated(self, seed: int, phase_rad2: Callable[[Real], Real]) -> Baseband:
        """Return a carrier that is phase-modulated by the noise-like multiplex.

        `phase_rad2` gives the phase variance that would result if all of the multiplex's power were
        at one baseband frequency.
        """
        step_hz = self.highest_baseband / _TONES
        tones = np.arange(max(1, round(self.lowest_baseband / step_hz)), _TONES)
        amplitudes = np.sqrt(phase_rad2(tones.astype(np.float64) * step_hz) / (2 * len(tones)))
        spectrum = np.zeros(_TONES * _OVERSAMPLING // 2 + 1, np.complex128)
        spectrum[tones] = amplitudes * phasor(uniform(seed, tones))
        cycles = np.fft.irfft(spectrum, norm="forward") / (2 * np.pi)
        closed, positions = np.append(cycles, cycles[0]), np.linspace(0, 1, len(cycles) + 1)
        return lambda time_s: phasor(np.interp(time_s * step_hz % 1, positions, closed))


class FmFdm(_Multiplex, frozen=True, kw_only=True, tag="fm_fdm"):
    """Frequency modulation by a frequency-division multiplex of telephone channels."""

    rms_deviation: Hertz
    """The RMS deviation before preemphasis."""
    preemphasis: bool = True

    def width_hz(self) -> float:
        return 2 * (3 * self.rms_deviation + self.highest_baseband)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        def phase_rad2(hz: Real) -> Real:
            square = (hz / self.highest_baseband) ** 2
            gain = 0.4 + 1.35 * square + 0.75 * square**2 if self.preemphasis else 1.0
            return gain * (self.rms_deviation / hz) ** 2

        return self.modulated(seed, phase_rad2)


class PmFdm(_Multiplex, frozen=True, kw_only=True, tag="pm_fdm"):
    """Phase modulation by a frequency-division multiplex of telephone channels."""

    rms_phase_rad: Annotated[float, Meta(gt=0, le=100)]

    def width_hz(self) -> float:
        return 2 * self.highest_baseband * (2 * self.rms_phase_rad + 1)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        return self.modulated(seed, lambda hz: np.full(len(hz), self.rms_phase_rad**2))


class Dispersed(Transmitter, frozen=True, kw_only=True, tag="dispersed"):
    """A carrier that a triangular wave sweeps by `deviation` to either side."""

    deviation: Hertz
    repetition_rate: Hertz

    def width_hz(self) -> float:
        return 2 * (self.deviation + 3 * self.repetition_rate)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        def cycles_per_sample(time_s: Real) -> Real:
            triangle = np.abs(time_s * self.repetition_rate % 1 * 4 - 2) - 1
            return np.asarray(triangle * self.deviation / rate_hz)

        return frequency_modulator(cycles_per_sample)
