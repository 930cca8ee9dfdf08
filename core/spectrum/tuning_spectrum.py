"""The traces of a whole tuning over one observation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, reduce

import numpy as np

from bandwarden.core.base.flags import Flag

from .impulses import Impulses
from .trace import Power, quantile


@dataclass(frozen=True)
class TuningSpectrum:
    """Traces of the whole captured band over all kept sweeps, whatever was on the air."""

    average: Power
    held: Power
    """The max hold trace."""
    variance: Power
    mirror_covariance: Power
    """The covariance of each bin's power with that of the bin mirrored about the center."""
    frames: int
    sweeps: int
    computed_frames: int
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int
    compared_sweeps: int = 0
    """The number of sweeps from which the variance and the covariance were computed."""
    clipped_values: int = 0
    """The number of clipped I and Q values in the kept sweeps, counted once in each frame."""
    impulses: Impulses = field(default_factory=Impulses)

    @cached_property
    def quiet_power(self) -> float:
        """The lower quartile of the average trace."""
        return quantile(self.average, 0.25)

    @property
    def dropped_sweeps(self) -> int:
        """The number of sweeps that were dropped for clipping, invalid samples or impulses."""
        return self.clipped_sweeps + self.invalid_sweeps + self.impulsive_sweeps

    @property
    def flags(self) -> set[Flag]:
        counts: dict[Flag, int] = {
            "clipping": self.clipped_sweeps,
            "invalid_samples": self.invalid_sweeps,
            "impulsive_noise": self.impulsive_sweeps or any(self.impulses),
        }
        return {flag for flag, count in counts.items() if count}


def combine_tuning_spectra(parts: Sequence[TuningSpectrum]) -> TuningSpectrum:
    """Merges several observations of one tuning into one."""

    def mean(name: str, count: str) -> Power:
        weights = np.array([getattr(part, count) for part in parts], float)
        return np.asarray(weights @ [getattr(part, name) for part in parts] / max(weights.sum(), 1))

    counts = [each.name for each in fields(TuningSpectrum) if each.type is int]
    return TuningSpectrum(
        average=mean("average", "frames"),
        held=reduce(np.maximum, (part.held for part in parts)),
        variance=mean("variance", "compared_sweeps"),
        mirror_covariance=mean("mirror_covariance", "compared_sweeps"),
        impulses=Impulses._make(map(max, zip(*(part.impulses for part in parts), strict=True))),
        **{name: sum(getattr(part, name) for part in parts) for name in counts},
    )
