"""A simulated telegraphy transmitter with a chosen build-up time."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz

from .pulses import Complex, Real, choices, smooth_step
from .transmitter import Baseband, Transmitter, frequency_modulator

_SHORTEST_RAMP = 0.05  # in symbols; sharper edges use the sample rate that this ramp needs


class Telegraph(Transmitter, frozen=True, kw_only=True, tag="telegraph"):
    """A carrier that is keyed in amplitude, frequency or phase."""

    symbol_rate: Hertz
    keying: Literal["amplitude", "frequency", "phase"] = "amplitude"
    data: Literal["reversals", "random"] = "reversals"
    rise: Annotated[float, Meta(ge=0, le=1)] = 0.4
    """The full duration of a raised-cosine transition, in symbols."""
    deviation: Hertz | None = None
    tone: Hertz | None = None
    """The frequency of a tone that amplitude-modulates the keyed carrier to a depth of 100%."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.keying == "frequency") != (self.deviation is not None):
            raise InputError('keying = "frequency" and deviation go together: give both or neither')

    def width_hz(self) -> float:
        skirts_hz = 3 * self.symbol_rate / max(self.rise, _SHORTEST_RAMP)
        return skirts_hz + 2 * ((self.deviation or 0) + (self.tone or 0))

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        # An edge between two samples would jitter. A ramp of two samples preserves its timing.
        ramp = max(self.rise, 2 * self.symbol_rate / rate_hz)

        def marks(time_s: Real) -> Real:
            time = time_s * self.symbol_rate
            edge = np.rint(time).astype(np.int64)
            before, after = (
                choices(seed, at, 2) if self.data == "random" else at % 2 for at in (edge - 1, edge)
            )
            return np.asarray(before + (after - before) * smooth_step((time - edge) / ramp + 0.5))

        shift = (self.deviation or 0) / rate_hz
        shifted = frequency_modulator(lambda time_s: shift * (2 * marks(time_s) - 1))

        def baseband(time_s: Real) -> Complex:
            if self.keying == "frequency":
                keyed = shifted(time_s)
            else:
                levels = marks(time_s) if self.keying == "amplitude" else 2 * marks(time_s) - 1
                keyed = levels.astype(np.complex128)
            return keyed * (1 + np.cos(2 * np.pi * self.tone * time_s)) if self.tone else keyed

        return baseband
