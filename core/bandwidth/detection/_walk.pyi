from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum

from .extent import Outline
from .noise_subtraction import NoiseSubtractedSpectrum
from .side import Side

class Walk:
    """Searches outward from the middle of the band for one end of the emission."""

    main_reach: int
    """The distance in bins to the first valley, or to where the emission fades into the noise."""

    def __init__(
        self,
        spectrum: ChannelSpectrum,
        floor: Floor,
        signal: NoiseSubtractedSpectrum,
        outline: Outline,
        direction: int,
    ) -> None: ...
    def to_end(self, axis: float) -> Side:
        """Return how this side ends. `axis` is the bin on which the emission is centered."""
