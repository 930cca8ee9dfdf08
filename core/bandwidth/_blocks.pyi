from .trace import Power
from .view import View

class Stretch:
    level: float

class Blocks:
    bins: int
    """In a block."""
    lowest: float

    def __init__(self, view: View) -> None: ...
    def nearest_floor(self) -> Stretch | None: ...
    def nearest_gap(self) -> float:
        """The lowest level just beside the band, if that is well under the emission; else 0."""

    def settled(self, nearest: Stretch) -> Stretch:
        """Follow a slow skirt down. It levels off from the start, where a swell grows steeper."""

    def fit(self, stretch: Stretch) -> tuple[Power, float]:
        """The floor that it stands for, and the relative deviation of that."""
