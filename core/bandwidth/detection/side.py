"""Describes how one side of an emission ends: in the noise, at a valley, or beyond the trace."""

from dataclasses import dataclass
from enum import Enum, auto

PEAK_REACH = 0.1  # necessary bandwidths over which a peak must be the highest level (empirical)
# These levels are power ratios.
RISE = 2.0  # 3 dB; a smaller rise from a valley is no new lobe (empirical)
DROP = 4.0  # 6 dB; a shallower dip does not end an emission (empirical)
FADED = 400.0  # 26 dB, the least fall that SM.443-4, Annex 1 §4 requires inside the span


class Ending(Enum):
    """An emission ends in the noise floor, at a valley before a neighbor, or beyond the trace."""

    FLOOR = auto()
    VALLEY = auto()
    OPEN = auto()


@dataclass(frozen=True)
class Lobe:
    """A peak beyond a valley. Positions are distances in bins from the middle of the band."""

    valley: int
    top: int
    level: float
    width: int
    """The width at half the lobe's level."""


@dataclass(frozen=True)
class Side:
    """The end of an emission on one side."""

    ending: Ending
    distance: int
    """The distance of the last bin from the middle of the band."""
    level: float
    """The level in that bin, but no less than the level that noise would hide."""
    own_decay: float
    other_decay: float
    """The distances in bins over which a skirt falls to 1/e.

    `own_decay` is for the emission's skirt going outward, and `other_decay` for the next lobe's
    going inward.
    """
    next_lobe: Lobe | None
    has_sidelobes: bool
