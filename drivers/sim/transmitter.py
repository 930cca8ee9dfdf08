"""What all simulated transmitters have in common."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from ...core.errors import InputError
from ...core.units import Hertz
from .pulses import Complex, Real, phasor

Baseband = Callable[[Real], Complex]
"""From consecutive runs of sample times, in seconds, to samples of about unit power."""

Seconds = Annotated[float, Meta(gt=0, le=1e6)]


class Transmitter(
    Struct, frozen=True, forbid_unknown_fields=True, kw_only=True, tag_field="modulation"
):
    frequency: Hertz
    level_dbfs: Annotated[float, Meta(ge=-200, le=40)] = -20.0
    on_s: Seconds | None = None
    period_s: Seconds = 1.0
    delay_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    """Of the bursts within their period."""

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            value = getattr(self, name)
            if name != "frequency" and isinstance(value, Hertz) and value <= 0:
                raise InputError(f"{name} must be above 0")
        if self.on_s and self.on_s >= self.period_s:
            raise InputError("on_s must be shorter than period_s; leave it out to stay on")

    def width_hz(self) -> float:
        """Roughly; the baseband is rendered at several times this rate."""
        raise NotImplementedError

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        raise NotImplementedError


def frequency_modulator(cycles_per_sample: Callable[[Real], Real]) -> Baseband:
    phase_cycles = 0.0

    def baseband(time_s: Real) -> Complex:
        nonlocal phase_cycles
        cycles = phase_cycles + np.cumsum(cycles_per_sample(time_s))
        phase_cycles = cycles[-1] % 1
        return phasor(cycles)

    return baseband
