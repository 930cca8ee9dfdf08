"""Everything that was found in a band, over any number of intervals and tunings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bandwarden.core.base.flags import Flag

from .band import Band, overlap_hz
from .counts import Occupancy
from .emitter import Emitter, capped, joined
from .waterfall import Waterfall

_PAUSED_PCT, _CLEAR_DB = 90.0, 15.0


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
    flags: frozenset[Flag] = frozenset()
    """Why sweeps were dropped. An emitter that makes the receiver clip may be missing."""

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

    def including(self, emitters: Iterable[Emitter]) -> Self:
        """Add those of these emitters that are not listed yet.

        They were found apart from the tiles, and do not count toward the occupancy.
        """
        taken = [each.edges_hz for each in self.emitters if not each.product]
        new = [e for e in emitters if all(overlap_hz(e.edges_hz, each) <= 0 for each in taken)]
        return replace(self, emitters=capped([*self.emitters, *new])) if new else self

    def merged(self, other: Self) -> Self:
        """Add a scan of the same band from another interval or another tuning."""
        if (self.band, self.unit) != (other.band, other.unit):
            raise ValueError("only scans of one band in one unit can be merged")
        occupancy = self.occupancy + other.occupancy
        emitters = joined(self.emitters, other.emitters)
        # A spur belongs to one tuning, and may be hidden under another emitter for a while.
        emitters = [
            _over(occupancy, each, each.may_be_carrier and _is_alone(each, emitters, occupancy))
            for each in emitters
        ]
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
            flags=self.flags | other.flags,
        )


def _over(occupancy: Occupancy, emitter: Emitter, is_alone: bool) -> Emitter:
    """Count the intervals in which the emitter was listened for but not heard."""
    listened_s = max(occupancy.listened_s(emitter.edges_hz), emitter.on_air_s)
    emitter = replace(emitter, listened_s=listened_s)
    # A spur this clear would have been heard in every interval.
    has_paused = emitter.on_air_pct < _PAUSED_PCT and emitter.snr_db > _CLEAR_DB
    return (
        replace(emitter, product=None)
        if emitter.may_be_carrier and has_paused and is_alone
        else emitter
    )


def _is_alone(line: Emitter, emitters: list[Emitter], occupancy: Occupancy) -> bool:
    """Whether one tuning covers the line, and no other emitter has been heard near it."""
    tunings = sum(overlap_hz(heard, line.edges_hz) > 0 for heard in occupancy.ranges)
    return tunings == 1 and not any(
        each is not line and overlap_hz(each.edges_hz, line.edges_hz) > -each.bandwidth_hz
        for each in emitters
    )
