"""How one side of an emission ends: in the noise, at a valley, or out of sight."""

from dataclasses import dataclass
from enum import Enum, auto

SUMMIT_REACH = 0.1  # necessary bandwidths
# Power ratios:
RISE = 2.0
DROP = 4.0
FADED = 400.0  # 26 dB, the least that SM.443-4, Annex 1 §4 wants inside the span


class Ending(Enum):
    FLOOR = auto()
    VALLEY = auto()
    OPEN = auto()


@dataclass(frozen=True)
class Lobe:
    """Positions are distances from the middle of the band."""

    valley: int
    top: int
    level: float
    width: int
    """At half its level."""


@dataclass(frozen=True)
class Side:
    ending: Ending
    distance: int
    """Of the last bin from the middle of the band."""
    level: float
    """There; no less than what the noise would hide."""
    own_decay: float
    other_decay: float
    """In bins to 1/e: of the emission's skirt outward, and of the next lobe's inward."""
    next_lobe: Lobe | None
    has_sidelobes: bool
