"""A licensed band, and how far from it an emission can lie and still be the licensee's."""

from typing import NamedTuple

from bandwarden.core.channel.channel import Channel
from bandwarden.core.licensing.license import License

from .carriers import Carrier

# This is the loosest tolerance that is usual for land mobile stations on narrow channels.
ASSUMED_TOLERANCE_PPM = 5.0
# These are shares of Bn. An emission that is off center by more than the first reads as if
# multipath had tilted it, which widens the interval. Beyond the second, it may be misread.
SLACK, MOST_SLACK = 0.12, 0.3
_TWO_STATIONS = 1.7  # A hump of this many necessary bandwidths may be two adjacent stations.
# This is a share of the distance at which an emission just touches the band. Interleaved channels
# overlap by up to a quarter, as 11 kHz does on a 7.5 kHz raster.
_SURELY_OWN = 0.7
_POSSIBLY_OWN = 0.95  # of Bn; channels that do not overlap are at least Bn apart
_NEXT_CHANNEL = 0.85  # of a stated spacing, which allows for both stations' tolerances


class Assignment(NamedTuple):
    """What the search needs to know about a license."""

    center_hz: float
    bandwidth_hz: float
    tolerance_hz: float
    spacing_hz: float | None = None
    is_symmetric: bool = True
    may_be_line: bool = False
    """Whether a lawful emission can be a bare carrier."""

    @classmethod
    def of(cls, license: License, center_hz: float, channel: Channel) -> "Assignment":
        stated = license.frequency_tolerance
        return cls(
            center_hz,
            channel.necessary_bandwidth_hz,
            stated.hz_at(center_hz) if stated else ASSUMED_TOLERANCE_PPM * 1e-6 * abs(center_hz),
            license.channel_spacing,
            channel.settings.symmetric,
            channel.settings.carrier != "never",
        )

    def shift_hz(self, error_ppm: float) -> float:
        """Return how far a clock error moves the band. A fast clock shows it too low."""
        return -self.center_hz * error_ppm / (1e6 + error_ppm)

    def in_ppm(self, hertz: float) -> float:
        return 1e6 * hertz / self.center_hz

    def offset_hz(self, carrier: Carrier) -> float:
        """Return the carrier's offset. A sideband's power is not centered, so its edges count."""
        middle_hz = (carrier.lower_hz + carrier.upper_hz) / 2
        return (carrier.center_hz if self.is_symmetric else middle_hz) - self.center_hz

    def leeway_hz(self, carrier: Carrier) -> float:
        """Return how far the carrier's center may be from that of the licensee's band within it."""
        spare_hz = carrier.width_hz - self.bandwidth_hz
        may_be_two = carrier.width_hz > _TWO_STATIONS * self.bandwidth_hz
        return abs(spare_hz) / 2 if may_be_two or not self.is_symmetric else 0

    def holds(self, carrier: Carrier, shift_hz: float, slack: float = SLACK) -> bool:
        """Whether a channel that is moved by `shift_hz` is centered on the carrier."""
        room_hz = self.leeway_hz(carrier) + slack * self.bandwidth_hz
        if not self.is_symmetric:  # Speech may fill either end of a sideband.
            room_hz = max(room_hz, self.bandwidth_hz / 2)
        distance_hz = abs(self.offset_hz(carrier) - shift_hz)
        if distance_hz <= MOST_SLACK * self.bandwidth_hz:  # A lopsided emission may fill the band.
            middle_hz = (carrier.lower_hz + carrier.upper_hz) / 2
            distance_hz = min(distance_hz, abs(middle_hz - self.center_hz - shift_hz))
        return distance_hz <= room_hz

    def sure_reach_hz(self, carrier: Carrier) -> float:
        """Return the offset up to which the carrier cannot be on another channel."""
        if self.spacing_hz:
            return max(self.bandwidth_hz, self.spacing_hz) / 2
        touching_hz = (self.bandwidth_hz + min(carrier.width_hz, self.bandwidth_hz)) / 2
        return max(self.bandwidth_hz / 2, _SURELY_OWN * touching_hz)

    @property
    def possible_reach_hz(self) -> float:
        """The offset from which a carrier is taken for a station on the next channel."""
        if self.spacing_hz:
            return max(_NEXT_CHANNEL * self.spacing_hz, self.bandwidth_hz / 2)
        return _POSSIBLY_OWN * self.bandwidth_hz
