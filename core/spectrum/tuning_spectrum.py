"""The traces of a whole tuning over one observation."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, reduce

import numpy as np

from bandwarden.core.base.flags import Flag

from .trace import Power, quantile


@dataclass(frozen=True)
class TuningSpectrum:
    """Every bin of the sweeps that were kept, whatever was on the air."""

    average: Power
    held: Power
    variance: Power
    mirror_covariance: Power
    frames: int
    sweeps: int
    computed_frames: int
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int
    compared_sweeps: int = 0
    """Those behind the variance and the covariance."""
    railed_values: int = 0
    """I and Q values on a rail in the sweeps that were kept, once for each frame."""

    @cached_property
    def quiet_power(self) -> float:
        """The level that a quarter of the capture lies under."""
        return quantile(self.average, 0.25)

    @property
    def spoiled_sweeps(self) -> int:
        return self.clipped_sweeps + self.invalid_sweeps + self.impulsive_sweeps

    @property
    def flags(self) -> set[Flag]:
        counts: dict[Flag, int] = {
            "clipping": self.clipped_sweeps,
            "invalid_samples": self.invalid_sweeps,
            "impulsive_noise": self.impulsive_sweeps,
        }
        return {flag for flag, count in counts.items() if count}


def combine_tuning_spectra(parts: Sequence[TuningSpectrum]) -> TuningSpectrum:
    def mean(name: str, count: str) -> Power:
        weights = np.array([getattr(part, count) for part in parts], float)
        return np.asarray(weights @ [getattr(part, name) for part in parts] / max(weights.sum(), 1))

    counts = [field.name for field in fields(TuningSpectrum) if field.type is int]
    return TuningSpectrum(
        average=mean("average", "frames"),
        held=reduce(np.maximum, (part.held for part in parts)),
        variance=mean("variance", "compared_sweeps"),
        mirror_covariance=mean("mirror_covariance", "compared_sweeps"),
        **{name: sum(getattr(part, name) for part in parts) for name in counts},
    )
