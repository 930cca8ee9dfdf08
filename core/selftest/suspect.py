"""Describes a signal that is about to raise an alert, whether a licensee's or an emitter's."""

from dataclasses import dataclass
from typing import NamedTuple

_SAME_LEVEL_DB = 3.0
_SAME_EDGE_SHARE = 0.2  # of the width


class Band(NamedTuple):
    """A range of frequencies, by the receiver's own clock."""

    low_hz: float
    high_hz: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    def overlaps(self, other: "Band") -> bool:
        return self.low_hz < other.high_hz and other.low_hz < self.high_hz


class Excess(NamedTuple):
    """Power beside an emission that breaks a limit, though the emission itself may be lawful."""

    bands: tuple[Band, ...]
    over_limit_db: float


@dataclass(frozen=True)
class Suspect:
    """What one interval showed, and the tuning and gain at which it did."""

    key: str
    band: Band
    level_dbfs: float
    """The power in the band while the signal was on the air."""
    center_hz: float
    gain_db: float | None
    excesses: tuple[Excess, ...] = ()
    """If there are any, nothing else is held against the signal."""

    def resembles(self, other: "Suspect") -> bool:
        """Return whether a finding about one may be applied to the other."""
        slack_hz = _SAME_EDGE_SHARE * max(self.band.width_hz, other.band.width_hz)
        return (
            abs(self.center_hz - other.center_hz) < 1
            and abs(self.level_dbfs - other.level_dbfs) <= _SAME_LEVEL_DB
            and all(abs(a - b) <= slack_hz for a, b in zip(self.band, other.band, strict=True))
            and bool(self.excesses) == bool(other.excesses)
        )
