"""What a channel's IQ shows about its spectrum that the sweeps alone cannot."""

from dataclasses import dataclass
from typing import NamedTuple

from bandwarden.core.spectrum.trace import Power

SKIRT_REACH = 0.75  # in necessary bandwidths from the center; lawful FM and FSK have ended here


class Curve(NamedTuple):
    """Values at ascending offsets from the center of the captured band."""

    offsets_hz: Power
    values: Power


class Splatter(NamedTuple):
    """The power beside the band that the signal inside it predicts."""

    share: Curve
    """Its share of all the power at each offset."""
    density: Curve
    """Its power per hertz, relative to the power in the band."""


@dataclass(frozen=True)
class Impairments:
    """Each field is None unless that impairment was found."""

    splatter_share: Curve | None = None
    """The share of the power beside the band that is a distortion of the signal inside it."""
    path_gain: Curve | None = None
    """The power gain of the path from the transmitter, up to a constant factor."""
    products: Curve | None = None
    """The power density, per hertz, of the intermodulation that was subtracted from the IQ."""
    splatter: Splatter | None = None
    """The splatter as the checks of levels need it, whether or not it moves the edges."""

    def __bool__(self) -> bool:
        return bool(self.splatter_share or self.path_gain or self.products)
