"""The base class of the simulated transmitters, and the parts that they share."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, default_hertz

from .pulses import Complex, Real, gaussians, phasor, root_raised_cosine

Baseband = Callable[[Real], Complex]
"""Maps sample times in seconds to samples of about unit power.

Calls must be consecutive in time.
"""

Seconds = Annotated[float, Meta(gt=0, le=1e6)]
_HIGHEST_DOPPLER_HZ = 1000


class Fading(Struct, frozen=True, forbid_unknown_fields=True):
    """Flat Rician fading, which leaves the mean power unchanged."""

    k_db: Annotated[float, Meta(ge=-60, le=60)] = 10.0
    """The K factor: the power of the direct path relative to that of the scattered paths."""
    doppler: Hertz = default_hertz(2)

    def __post_init__(self) -> None:
        if not 0 < self.doppler <= _HIGHEST_DOPPLER_HZ:
            raise InputError(f"doppler must be above 0 and at most {_HIGHEST_DOPPLER_HZ} Hz")

    def gains(self, seed: int) -> Baseband:
        shape, scattered = root_raised_cosine(0.3), 1 / (1 + 10 ** (self.k_db / 10))
        paths = partial(gaussians, seed // 5)
        return lambda time_s: (
            math.sqrt(1 - scattered)
            + math.sqrt(scattered) * shape(2 * self.doppler * time_s, paths)
        )


class Transmitter(
    Struct, frozen=True, forbid_unknown_fields=True, kw_only=True, tag_field="modulation"
):
    """A simulated transmitter. With `on_s`, it sends one burst in every `period_s`."""

    frequency: Hertz
    level_dbfs: Annotated[float, Meta(ge=-200, le=40)] = -20.0
    on_s: Seconds | None = None
    period_s: Seconds = 1.0
    delay_s: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    """The time at which a burst starts within its period."""
    fading: Fading | None = None

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            value = getattr(self, name)
            if name != "frequency" and isinstance(value, Hertz) and value <= 0:
                raise InputError(f"{name} must be above 0")
        if self.on_s and self.on_s >= self.period_s:
            raise InputError("on_s must be shorter than period_s; leave it out to stay on")

    def width_hz(self) -> float:
        """Return a rough bandwidth. The baseband is rendered at several times this rate."""
        raise NotImplementedError

    def baseband(self, rate_hz: float, seed: int) -> Baseband:
        raise NotImplementedError


def frequency_modulator(cycles_per_sample: Callable[[Real], Real]) -> Baseband:
    """Return a baseband that integrates the instantaneous frequency across calls."""
    phase_cycles = 0.0

    def baseband(time_s: Real) -> Complex:
        nonlocal phase_cycles
        cycles = phase_cycles + np.cumsum(cycles_per_sample(time_s))
        phase_cycles = cycles[-1] % 1
        return phasor(cycles)

    return baseband
