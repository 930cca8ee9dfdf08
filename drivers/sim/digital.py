"""Simulated carriers that are pulsed or modulated by random data."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz

from .pulses import (
    Complex,
    Indexes,
    PulseTrain,
    Real,
    choices,
    gate,
    phasor,
    root_raised_cosine,
    smooth_step,
)
from .transmitter import Baseband, Seconds, Transmitter, frequency_modulator

Order = Literal[2, 4, 8]
_OFDM_OVERSAMPLING = 32  # so that linear interpolation leaves its images 70 dB down
_RECTANGULAR_LOBES = 20  # the number of spectral lobes that are rendered without aliasing


class Keyed(Transmitter, frozen=True, kw_only=True, tag="keyed"):
    """A carrier switched on and off at random."""

    symbol_rate: Hertz
    rise: Annotated[float, Meta(ge=0.02, le=1)] = 0.4
    """The rise time as a fraction of a symbol."""

    def width_hz(self) -> float:
        return 3 * self.symbol_rate / self.rise

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        train = PulseTrain(lambda time: smooth_step((0.5 - np.abs(time)) / self.rise + 0.5), 1)
        return lambda time_s: train(time_s * self.symbol_rate, partial(choices, seed, count=2))


class Fsk(Transmitter, frozen=True, kw_only=True, tag="fsk"):
    """Continuous-phase FSK. `deviation` is that of the outermost symbols."""

    symbol_rate: Hertz
    deviation: Hertz
    order: Order = 2
    shaping: Literal["none", "raised_cosine"] = "none"
    """`raised_cosine` spreads each symbol over two symbol periods: 2RC in ITU-R SM.328."""

    def width_hz(self) -> float:
        return 2 * (self.deviation + self.symbol_rate)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        def phase_pulse(time: Real) -> Real:
            if self.shaping == "none":
                return (time + 0.5).clip(0, 1)
            time = time.clip(-1, 1)
            return (time + 1) / 2 + np.sin(np.pi * time) / (2 * np.pi)

        return _continuous_phase(
            phase_pulse, 2, self.symbol_rate, self.deviation, self.order, rate_hz, seed
        )


class Gmsk(Transmitter, frozen=True, kw_only=True, tag="gmsk"):
    """Gaussian minimum-shift keying. `bt` is the filter's bandwidth-time product."""

    symbol_rate: Hertz
    bt: Annotated[float, Meta(ge=0.1, le=10)] = 0.3

    def width_hz(self) -> float:
        return 1.5 * self.symbol_rate

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        sigma = math.sqrt(math.log(2)) / (2 * math.pi * self.bt)  # ITU-R SM.328-11, eq. 41

        def smoothed_ramp(time: Real) -> Real:
            scaled = time / (sigma * math.sqrt(2))
            step = (1 + np.vectorize(math.erf)(scaled)) / 2
            return np.asarray(time * step + sigma * np.exp(-(scaled**2)) / math.sqrt(2 * math.pi))

        def phase_pulse(time: Real) -> Real:
            return smoothed_ramp(time + 0.5) - smoothed_ramp(time - 0.5)

        half_span_symbols = math.ceil(5 * sigma + 1)
        return _continuous_phase(
            phase_pulse, half_span_symbols, self.symbol_rate, self.symbol_rate / 4, 2, rate_hz, seed
        )


def _continuous_phase(
    phase_pulse: Callable[[Real], Real],
    half_span_symbols: int,
    symbol_rate_hz: float,
    deviation_hz: float,
    order: int,
    rate_hz: float,
    seed: int,
) -> Baseband:
    """Return a continuous-phase modulator of random symbols.

    `phase_pulse` is the integral of the frequency pulse, so each phase step is exact.
    """
    step = symbol_rate_hz / rate_hz
    train = PulseTrain(lambda time: phase_pulse(time) - phase_pulse(time - step), half_span_symbols)

    def cycles(indexes: Indexes) -> Real:
        return (2 * choices(seed, indexes, order) / (order - 1) - 1) * deviation_hz / symbol_rate_hz

    return frequency_modulator(lambda time_s: train(time_s * symbol_rate_hz, cycles).real)


class Cpm(Transmitter, frozen=True, kw_only=True, tag="cpm"):
    """Continuous-phase modulation whose frequency pulse lasts `length` symbols."""

    symbol_rate: Hertz
    index: Annotated[float, Meta(gt=0, le=100)] = 0.5
    order: Order = 2
    length: Annotated[int, Meta(ge=1, le=8)] = 1
    pulse: Literal["rectangular", "raised_cosine"] = "rectangular"

    def width_hz(self) -> float:
        return self.symbol_rate * (2 * self.index * (self.order - 1) + 2)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        def phase_pulse(time: Real) -> Real:
            elapsed = (time / self.length + 0.5).clip(0, 1)
            if self.pulse == "rectangular":
                return elapsed
            return np.asarray(elapsed - np.sin(2 * np.pi * elapsed) / (2 * np.pi))

        deviation_hz = self.index * (self.order - 1) * self.symbol_rate / 2
        half_span_symbols = self.length // 2 + 2
        return _continuous_phase(
            phase_pulse,
            half_span_symbols,
            self.symbol_rate,
            deviation_hz,
            self.order,
            rate_hz,
            seed,
        )


class _Linear(Transmitter, frozen=True, kw_only=True):
    """A linear modulation, in which each symbol scales one pulse by a constellation point."""

    symbol_rate: Hertz
    rolloff: Annotated[float, Meta(ge=0.05, le=1)] = 0.35
    pulse: Literal["root_raised_cosine", "rectangular"] = "root_raised_cosine"

    def symbols(self, seed: int, indexes: Indexes) -> Complex:
        raise NotImplementedError

    def width_hz(self) -> float:
        if self.pulse == "rectangular":
            return _RECTANGULAR_LOBES * self.symbol_rate
        # Half the true width is enough, because the spectrum has no skirts that could alias.
        return self.symbol_rate * (1 + self.rolloff) / 2

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        symbols = partial(self.symbols, seed)
        if self.pulse == "rectangular":
            return lambda time_s: symbols(np.floor(time_s * self.symbol_rate).astype(np.int64))
        train = root_raised_cosine(self.rolloff)
        return lambda time_s: train(time_s * self.symbol_rate, symbols)


class Psk(_Linear, frozen=True, kw_only=True, tag="psk"):
    """Phase-shift keying."""

    order: Order = 4

    def symbols(self, seed: int, indexes: Indexes) -> Complex:
        return phasor(choices(seed, indexes, self.order) / self.order)


class Pi4Qpsk(_Linear, frozen=True, kw_only=True, tag="pi4_qpsk"):
    """QPSK whose constellation is rotated by π/4 on every other symbol."""

    def symbols(self, seed: int, indexes: Indexes) -> Complex:
        return phasor(choices(seed, indexes, 4) / 4 + indexes % 2 / 8)


class Qam(_Linear, frozen=True, kw_only=True, tag="qam"):
    """Quadrature amplitude modulation with a square constellation."""

    order: Literal[4, 16, 64, 256, 1024] = 16

    def symbols(self, seed: int, indexes: Indexes) -> Complex:
        side = math.isqrt(self.order)
        i, q = (2 * choices(seed, 2 * indexes + part, side) - (side - 1) for part in (0, 1))
        return np.asarray((i + 1j * q) / math.sqrt(2 * (self.order - 1) / 3))


class Ofdm(Transmitter, frozen=True, kw_only=True, tag="ofdm"):
    """QPSK subcarriers, with a cyclic prefix and no filter."""

    subcarriers: Annotated[int, Meta(ge=2, le=32768)]
    spacing: Hertz
    prefix: Annotated[float, Meta(ge=0, le=1)] = 0.125

    def width_hz(self) -> float:
        return self.subcarriers * self.spacing

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        count = self.subcarriers
        size = _OFDM_OVERSAMPLING << (count - 1).bit_length()
        bins = np.arange(count) - count // 2

        def baseband(time_s: Real) -> Complex:
            symbol, elapsed = np.divmod(time_s * self.spacing, 1 + self.prefix)
            symbols = np.arange(int(symbol[0]), int(symbol[-1]) + 1)
            indexes = symbols[:, None] * count + np.arange(count)
            spectra = np.zeros((len(symbols), size), np.complex64)
            spectra[:, bins] = phasor(choices(seed, indexes, 4) / 4) / math.sqrt(count)
            waves = np.fft.ifft(spectra, norm="forward")
            row = (symbol - symbols[0]).astype(np.intp)
            whole, fraction = np.divmod(elapsed * size, 1)
            before, after = (waves[row, (whole.astype(np.intp) + i) % size] for i in (0, 1))
            # An even number of subcarriers is shifted by half a spacing to center it.
            centering = phasor(time_s * self.spacing * (1 - count % 2) / 2)
            return np.asarray((before + (after - before) * fraction) * centering)

        return baseband


class Pulses(Transmitter, frozen=True, kw_only=True, tag="pulses"):
    """A periodically pulsed carrier. `level_dbfs` is the level during a pulse."""

    width_s: Seconds
    repetition_rate: Hertz
    rise: Annotated[float, Meta(ge=0.02, le=1)] = 0.2
    """The rise time as a fraction of the pulse width."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width_s * (1 + self.rise) * self.repetition_rate > 1:
            raise InputError("the pulses overlap: shorten width_s or lower repetition_rate")

    def width_hz(self) -> float:
        return 2 / (self.width_s * self.rise)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        period_s, ramp_s = 1 / self.repetition_rate, self.width_s * self.rise
        return lambda time_s: gate(time_s, self.width_s, period_s, ramp_s).astype(np.complex128)
