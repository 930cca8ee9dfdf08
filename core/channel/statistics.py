"""Statistics of the powers and widths of a channel's individual sweeps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

_ANTICORRELATION = -0.3
_LEAST_CORRELATION = 0.1
_CORRELATION_SIGMAS = 5
# A side that varies by less than this share of its mean is a skirt on top of a steady signal.
_LEAST_SWING = 0.02
_SIDE_MISMATCH = 2.0


class Spread(Struct, frozen=True):
    """Statistics of the bandwidths of the individual sweeps."""

    sweeps: int
    mean_hz: float
    std_hz: float
    min_hz: float
    max_hz: float


class Tally(NamedTuple):
    """The count, sum, sum of squares and extremes of one quantity over sweeps."""

    sweeps: float
    total: float
    squares: float
    least: float
    most: float

    @property
    def mean(self) -> float:
        return self.total / max(self.sweeps, 1)

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self.squares - self.total * self.mean, 0) / max(self.sweeps - 1, 1))

    def as_spread(self, bin_hz: float) -> Spread | None:
        if not self.sweeps:
            return None
        widths = (self.mean, self.deviation, self.least, self.most)
        return Spread(int(self.sweeps), *(round(bins * bin_hz, 2) for bins in widths))


def merge_tallies(tables: NDArray[np.float64]) -> NDArray[np.float64]:
    """Merge several tables into one. Each row of a table holds the fields of a `Tally`."""
    merged, has_counts = tables.sum(axis=0), tables[:, :, 0] > 0
    merged[:, 3] = tables[:, :, 3].min(axis=0, where=has_counts, initial=np.inf)
    merged[:, 4] = tables[:, :, 4].max(axis=0, where=has_counts, initial=-np.inf)
    return np.asarray(merged)


@dataclass(frozen=True)
class SweepStatistics:
    """The tallies that a gate keeps for one group of sweeps."""

    frames: Tally
    power: Tally
    """The power in the licensed band."""
    peak_power: Tally
    """The power in the band, taking each bin from its strongest frame in the sweep."""
    onsets: Tally
    """One value for each sweep that rose a level: 1 if it rose from the lowest, otherwise 0."""
    solid: Tally
    """Counts the sweeps that caught more than a burst's edge. The tallies below use only these."""
    power_below: Tally
    power_above: Tally
    power_beside: Tally
    """The sum of the powers below and above the band."""
    power_around: Tally
    """The sum of the powers below, in and above the band."""
    beta_width: Tally
    x_db_widths: list[Tally]

    @classmethod
    def from_rows(cls, rows: NDArray[np.float64]) -> Self:
        tallies: list[Any] = list(map(Tally._make, rows.tolist()))
        named = len(cls.__dataclass_fields__) - 1
        return cls(*tallies[:named], *[tallies[named:]])

    @property
    def effective_sweep_share(self) -> float:
        """The share of the sweeps that carry the power (Kish's effective sample size)."""
        mean = self.power.mean
        return 1 / (1 + (self.power.deviation / mean) ** 2) if mean else 1

    @property
    def sides_anticorrelated(self) -> bool:
        """Whether one side gains the power that the other loses.

        This shows a single carrier swinging between the sides, as in wide FSK. Two neighbors give
        the same trace, but vary independently.
        """
        return self._side_correlation < _ANTICORRELATION

    @property
    def sides_move_together(self) -> bool:
        """Whether both sides rise and fall together, as the sidebands of one carrier do."""
        return self._side_correlation > 0

    @cached_property
    def _side_correlation(self) -> float:
        """The correlation of the sides' powers, or 0.

        It is 0 unless it is significant and the two sides have similar power.
        """
        below, above = self.power_below, self.power_above
        if any(side.deviation <= _LEAST_SWING * side.mean for side in (below, above)):
            return 0
        if max(below.mean, above.mean) > _SIDE_MISMATCH * min(below.mean, above.mean):
            return 0
        covariance = (self.power_beside.deviation**2 - below.deviation**2 - above.deviation**2) / 2
        correlation = covariance / (below.deviation * above.deviation)
        least = max(_LEAST_CORRELATION, _CORRELATION_SIGMAS / math.sqrt(below.sweeps))
        return correlation if abs(correlation) > least else 0
