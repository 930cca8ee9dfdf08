from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

class FlatRegion:
    """A run of blocks on one side of the emission that is a candidate for the noise floor."""

    level: float

class Blocks:
    """A spectrum's mean levels in blocks of bins, outward from the middle of the band."""

    bins: int
    """The number of bins in a block."""
    lowest: float

    def __init__(self, spectrum: ChannelSpectrum) -> None: ...
    def nearest_floor(self) -> FlatRegion | None:
        """Return the flat region nearest to the emission that can be the noise floor."""
    def nearest_gap(self) -> float:
        """Return the lowest level just beside the band if it is well below the emission, or 0."""

    def settled(self, nearest: FlatRegion) -> FlatRegion:
        """Follow a slowly falling skirt outward from `nearest`, and return where it levels off.

        A skirt flattens from the start, whereas passband ripple grows steeper.
        """

    def positions(self, region: FlatRegion) -> tuple[float, float]:
        """Return the positions of the region's two ends in the spectrum, in ascending order."""

    def fit(self, region: FlatRegion) -> tuple[Power, float, float]:
        """Return the floor that the region implies, and that floor's relative deviation."""
