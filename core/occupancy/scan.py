"""Everything that was found in a band, over any number of intervals and tunings."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .band import Band
from .counts import Occupancy
from .emitter import Emitter, capped, joined
from .waterfall import Waterfall


@dataclass(frozen=True)
class BandScan:
    """The emitters, occupancy and levels of one band. Times are in seconds."""

    band: Band
    unit: str
    rbw_hz: float
    started_s: float
    ended_s: float
    emitters: tuple[Emitter, ...]
    """In order of frequency."""
    occupancy: Occupancy
    waterfall: Waterfall
    emitters_left_out: int = 0
    """How many sightings were dropped to keep within `MOST_EMITTERS`."""

    @property
    def noise_level(self) -> float | None:
        """The median floor in `rbw_hz`, or None if nothing was listened to."""
        floor = self.waterfall.floor
        floor = floor[np.isfinite(floor)]
        return float(np.median(floor)) if len(floor) else None

    def shifted(self, seconds: float, stretch: float = 1) -> Self:
        """Return the scan with its times that much later. A meter counts from 0 in each scan."""
        emitters = (
            replace(
                e,
                first_seen_s=stretch * e.first_seen_s + seconds,
                last_seen_s=stretch * e.last_seen_s + seconds,
            )
            for e in self.emitters
        )
        return replace(
            self,
            started_s=stretch * self.started_s + seconds,
            ended_s=stretch * self.ended_s + seconds,
            emitters=tuple(emitters),
            waterfall=replace(self.waterfall, times_s=stretch * self.waterfall.times_s + seconds),
        )

    def merged(self, other: Self) -> Self:
        """Add a scan of the same band from another interval or another tuning."""
        if (self.band, self.unit) != (other.band, other.unit):
            raise ValueError("only scans of one band in one unit can be merged")
        occupancy = self.occupancy + other.occupancy
        emitters = [_over(occupancy, each) for each in joined(self.emitters, other.emitters)]
        kept = capped(emitters)
        left_out = self.emitters_left_out + other.emitters_left_out + len(emitters) - len(kept)
        return replace(
            self,
            started_s=min(self.started_s, other.started_s),
            ended_s=max(self.ended_s, other.ended_s),
            emitters=kept,
            occupancy=occupancy,
            waterfall=self.waterfall.merged(other.waterfall),
            emitters_left_out=left_out,
        )


def _over(occupancy: Occupancy, emitter: Emitter) -> Emitter:
    """Count the intervals in which the emitter was listened for but not heard."""
    listened_s = max(occupancy.listened_s(emitter.edges_hz), emitter.on_air_s)
    return replace(emitter, listened_s=listened_s)
