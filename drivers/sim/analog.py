"""Simulated carriers that are modulated by a tone or by speech-like noise."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from bandwarden.core.base.units import Hertz, default_hertz

from .pulses import Complex, Real, gaussians, phasor, root_raised_cosine
from .transmitter import Baseband, Transmitter, frequency_modulator

_SYLLABLES_PER_S = 4.0
_SPEECH_DRIVE = 1.4  # loud syllables drive the limiter


class Carrier(Transmitter, frozen=True, tag="carrier"):
    """An unmodulated carrier."""

    def width_hz(self) -> float:
        return 1.0

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        return lambda time_s: np.ones(len(time_s), np.complex128)


class _AudioTransmitter(Transmitter, frozen=True, kw_only=True):
    tone: Hertz | None = None
    """The frequency of a steady tone that replaces the speech."""
    highest_audio: Hertz = default_hertz(3000)

    @property
    def top_hz(self) -> float:
        return self.tone or self.highest_audio

    def audio(self, seed: int) -> Baseband:
        """Return the audio as an analytic signal, whose real part has peaks of about 1."""
        if tone_hz := self.tone:
            return lambda time_s: phasor(tone_hz * time_s)
        shape = root_raised_cosine(0.3)

        def band(time_s: Real, seed: int, low: float, high: float) -> Complex:
            noise = shape(time_s * self.top_hz * (high - low) / 1.3, partial(gaussians, seed))
            return noise * phasor(time_s * self.top_hz * (low + high) / 2)

        def speech(time_s: Real) -> Complex:
            # Speech has most of its power in the lowest third of its band, and varies by syllable.
            voice = 0.9 * band(time_s, seed, 0.1, 0.35) + 0.44 * band(time_s, seed // 2, 0.1, 1)
            loudness = np.abs(shape(time_s * _SYLLABLES_PER_S, partial(gaussians, seed // 3)))
            return voice * np.tanh(loudness) * _SPEECH_DRIVE

        return speech

    def limited(self, analytic: Complex) -> Real:
        return analytic.real if self.tone else np.tanh(analytic.real)


class Am(_AudioTransmitter, frozen=True, tag="am"):
    """Double-sideband amplitude modulation with a full carrier."""

    depth: Annotated[float, Meta(gt=0, le=1)] = 0.9

    def width_hz(self) -> float:
        return 2 * self.top_hz

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        audio = self.audio(seed)
        return lambda time_s: (1 + self.depth * self.limited(audio(time_s))).astype(np.complex128)


class Ssb(_AudioTransmitter, frozen=True, tag="ssb"):
    """Single-sideband modulation. `frequency` is that of the suppressed carrier."""

    sideband: Literal["upper", "lower"] = "upper"

    def width_hz(self) -> float:
        return 2 * self.top_hz

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        audio = self.audio(seed)
        return audio if self.sideband == "upper" else lambda time_s: audio(time_s).conj()


class Fm(_AudioTransmitter, frozen=True, tag="fm"):
    """Frequency modulation."""

    deviation: Hertz = default_hertz(2500)

    def width_hz(self) -> float:
        return 2 * (self.deviation + self.top_hz)

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        audio = self.audio(seed)
        # The sinc corrects for summing instead of integrating, which overstates a tone's index.
        gain = self.deviation / rate_hz * float(np.sinc((self.tone or 0) / rate_hz))
        return frequency_modulator(lambda time_s: gain * self.limited(audio(time_s)))
