"""What a span's sweeps showed one by one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from msgspec import Struct

_SEESAW_CORRELATION = -0.6
_SEESAW_SIGMAS = 5
_SEESAW_SWING = 0.02  # of a side's power; less is a skirt on top of something steady
_SEESAW_MISMATCH = 2.0


class Spread(Struct, frozen=True):
    """Of the widths that the sweeps gave one by one."""

    sweeps: int
    mean_hz: float
    std_hz: float
    min_hz: float
    max_hz: float


class Tally(NamedTuple):
    sweeps: int
    mean: float
    deviation: float
    least: float
    most: float

    def as_spread(self, bin_hz: float) -> Spread | None:
        if not self.sweeps:
            return None
        return Spread(self.sweeps, *(round(bins * bin_hz, 2) for bins in self[1:]))


@dataclass(frozen=True)
class SweepStatistics:
    power: Tally
    lower_power: Tally
    """In the span's lowest quarter, which lies outside the licensed band."""
    upper_power: Tally
    outer_power: Tally
    """In those two quarters together."""
    beta_width: Tally
    x_db_widths: list[Tally]

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, float, float, float, float]]) -> Self:
        power, lower, upper, outer, beta_width, *x_db_widths = (Tally(*row) for row in rows)
        return cls(power, lower, upper, outer, beta_width, x_db_widths)

    @property
    def on_air_share(self) -> float:
        """Kish's effective sample size; for on-off bursts, the share of sweeps on the air."""
        return 1 / (1 + (self.power.deviation / self.power.mean) ** 2) if self.power.mean else 1

    @property
    def outer_quarters_seesaw(self) -> bool:
        """One gains what the other loses: a single carrier swings between them, as in wide FSK.

        Two neighbors give the same trace, but vary independently.
        """
        lower, upper = self.lower_power, self.upper_power
        if any(side.deviation <= _SEESAW_SWING * side.mean for side in (lower, upper)):
            return False
        if max(lower.mean, upper.mean) > _SEESAW_MISMATCH * min(lower.mean, upper.mean):
            return False
        covariance = (self.outer_power.deviation**2 - lower.deviation**2 - upper.deviation**2) / 2
        correlation = covariance / (lower.deviation * upper.deviation)
        return correlation < min(_SEESAW_CORRELATION, -_SEESAW_SIGMAS / math.sqrt(lower.sweeps))
