from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

class FlatRegion:
    level: float

class Blocks:
    bins: int
    """In a block."""
    lowest: float

    def __init__(self, spectrum: ChannelSpectrum) -> None: ...
    def nearest_floor(self) -> FlatRegion | None: ...
    def nearest_gap(self) -> float:
        """The lowest level just beside the band, if that is well under the emission; else 0."""

    def settled(self, nearest: FlatRegion) -> FlatRegion:
        """Follow a slow skirt down. It levels off from the start, where a swell grows steeper."""

    def fit(self, region: FlatRegion) -> tuple[Power, float]:
        """The floor that it stands for, and the relative deviation of that."""
