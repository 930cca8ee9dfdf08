from bandwarden.core.channel.channel_spectrum import ChannelSpectrum

from .extent import Outline
from .floor import Floor
from .noise_subtraction import NoiseSubtractedSpectrum
from .side import Side

class Walk:
    main_reach: int
    """To the first valley, or to where the emission has faded."""

    def __init__(
        self,
        spectrum: ChannelSpectrum,
        floor: Floor,
        signal: NoiseSubtractedSpectrum,
        outline: Outline,
        direction: int,
    ) -> None: ...
    def to_end(self, axis: float) -> Side: ...
