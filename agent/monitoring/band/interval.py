"""What one interval of one tuning found in a band."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from bandwarden.core.base.flags import Flag
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.occupancy.band import Range
from bandwarden.core.occupancy.scan import BandScan


@dataclass(frozen=True)
class BandInterval:
    """A scan with Unix times, and the receiver's state while it was made."""

    band_id: str
    scan: BandScan
    clock: ClockError = ClockError(0.0, 0.0)  # noqa: RUF009  # it is immutable
    """The error for which the scan is corrected, and the uncertainty that is left."""
    flags: frozenset[Flag] = frozenset()
    calibration_db: float | None = None
    """What converts the scan's levels to dBm, if that is known."""
    tuned_hz: float | None = None
    """The center to which an IQ receiver was set."""
    gain_db: float | None = None
    sweeps: tuple[Setup, Levels] | None = None
    """An analyzer's settings and sweeps, kept as evidence."""

    @cached_property
    def calibrated(self) -> BandScan:
        """The scan in dBm, or as it is if there is no calibration."""
        if (offset_db := self.calibration_db) is None:
            return self.scan
        scan, factor, waterfall = self.scan, 10 ** (offset_db / 10), self.scan.waterfall
        return replace(
            scan,
            unit="dBm",
            emitters=tuple(replace(each, power=each.power * factor) for each in scan.emitters),
            waterfall=replace(
                waterfall,
                levels=waterfall.levels + offset_db,
                total=waterfall.total * factor,
                floor_total=waterfall.floor_total * factor,
            ),
        )

    @property
    def heard(self) -> Range:
        """The part of the band that was listened to."""
        ranges = self.scan.occupancy.ranges
        return (
            min((low_hz for low_hz, _ in ranges), default=math.inf),
            max((high_hz for _, high_hz in ranges), default=-math.inf),
        )
