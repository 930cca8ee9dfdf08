"""Chooses the filters with which an emission of a given bandwidth is demodulated."""

from typing import NamedTuple

from bandwarden.core.baseband.downconverter import Passband
from bandwarden.core.channel.deviation import is_broadcast

_NARROWEST_HZ = 11e3  # a narrower license may still be used by an ordinary radio
_WIDEST_VOICE_HZ = 25e3
_BROADCAST_HZ = 200e3
# Where each channel filter starts and stops falling, as offsets in `width_hz`. The first passes
# twice the lawful deviation undistorted, and the last stops a neighbor on the next channel.
_CHANNEL_FILTERS = ((1.15, 1.35), (0.73, 0.87), (0.52, 0.66))
_RATE_PER_WIDTH = 3.0


class Method(NamedTuple):
    """The settings that all channels of one kind share."""

    width_hz: float
    """The bandwidth of a typical emission."""
    audio_hz: tuple[float, float]
    """Where the low-pass filter after the discriminator starts and stops falling."""
    is_broadcast: bool = False
    """Whether the emission has one steady carrier, and every sample counts."""

    @classmethod
    def of(cls, necessary_bandwidth_hz: float) -> "Method":
        if is_broadcast(necessary_bandwidth_hz):
            return cls(_BROADCAST_HZ, (70e3, 100e3), is_broadcast=True)
        width_hz = max(necessary_bandwidth_hz, _NARROWEST_HZ)
        if width_hz <= _WIDEST_VOICE_HZ:
            return cls(width_hz, (3e3, 4.2e3))
        return cls(width_hz, (0.3 * width_hz, 0.45 * width_hz))

    @property
    def least_rate_hz(self) -> float:
        return _RATE_PER_WIDTH * self.width_hz

    @property
    def channel_filters(self) -> list[Passband]:
        """The filters to choose from, widest first."""
        return [_around_zero(a * self.width_hz, b * self.width_hz) for a, b in _CHANNEL_FILTERS]

    @property
    def audio_filter(self) -> Passband:
        return _around_zero(*self.audio_hz)


def _around_zero(flat_hz: float, stop_hz: float) -> Passband:
    return Passband(-stop_hz, -flat_hz, flat_hz, stop_hz)
