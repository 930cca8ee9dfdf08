"""The broadcast systems whose shoulders ITU-R SM.328-11 limits (Annex 6, §5.6)."""

from typing import NamedTuple


class BroadcastSystem(NamedTuple):
    """One system in one channel width."""

    name: str
    width_hz: float
    """From the first carrier to the last."""
    shoulder_hz: tuple[float, float]
    """The shoulder's distances from the outermost carrier. The Recommendation names none."""
    wanted_db: float


_SYSTEMS = (
    BroadcastSystem("T-DAB", 1.536e6, (152e3, 252e3), 30.0),  # centered 970 kHz from the middle
    *(BroadcastSystem("DVB-T", mhz / 8 * 7.607e6, (300e3, 700e3), 40.0) for mhz in (6, 7, 8)),
)
_BN_PER_WIDTH = (0.98, 1.15)  # licenses state the carriers' width, the channel's, or one between


def broadcast_systems(emission_class: str, necessary_hz: float) -> list[BroadcastSystem]:
    """Returns the systems that a designator may stand for. Registers disagree on their class."""
    least, most = _BN_PER_WIDTH
    if emission_class[0] not in "DGWX" or emission_class[1] not in "179X":
        return []
    return [each for each in _SYSTEMS if least <= necessary_hz / each.width_hz <= most]
