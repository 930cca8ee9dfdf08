"""Recognizes a designator whose bandwidth is far from usual for its class or its frequency."""

import re
from functools import lru_cache

from bandwarden.core.base.units import format_hertz

from .designator import Designator

# Each range leaves ample room around the examples of ITU-R SM.1138, so that only a slip of the
# unit or of a digit falls outside it.
_BY_CLASS = (
    (r"[AJ][12]A|F1A", "Morse telegraphy", 10, 8e3),
    (r"[HJR][23].", "single-sideband", 50, 30e3),
    (r"[AB][38]E", "AM sound", 1e3, 100e3),
    (r"[FG]3E", "FM sound", 1e3, 500e3),
    (r"[FG][1X]E", "digital voice", 1e3, 300e3),
    (r"C3F", "analog television", 1e6, 20e6),
)
_NARROWBAND_RANGES_HZ = ((0, 30e6, 100e3), (108e6, 169e6, 150e3))  # from, to, widest
_LAND_MOBILE_HZ, _WIDEST_LAND_MOBILE_HZ = (380e6, 470e6), 300e3
_WIDEST_SHARE = 0.25  # of the frequency; television in band I takes 16%
_SPREAD = re.compile(r"[KLMPQV]..|..N")  # Radars and sounders are wide in any band.


def implausibility(designator: Designator, frequency_hz: float) -> str | None:
    """Return why the bandwidth is hard to believe, or None. A frequency of 0 means unknown."""
    width_hz, name = designator.necessary_bandwidth_hz, designator.emission_class
    if fault := _fault_for_class(width_hz, name) or _fault_at(width_hz, name, frequency_hz):
        return f"{designator.text} is {format_hertz(width_hz)} wide, {fault}: check the designator"
    return None


@lru_cache(maxsize=1024)
def _fault_for_class(width_hz: float, emission_class: str) -> str | None:
    for pattern, kind, least_hz, most_hz in _BY_CLASS:
        if re.fullmatch(pattern, emission_class) and not least_hz <= width_hz <= most_hz:
            return f"implausibly {'narrow' if width_hz < least_hz else 'wide'} for {kind}"
    return None


def _fault_at(width_hz: float, emission_class: str, frequency_hz: float) -> str | None:
    if frequency_hz <= 0:
        return None
    widest_hz = _WIDEST_SHARE * frequency_hz
    for low_hz, high_hz, most_hz in _NARROWBAND_RANGES_HZ:
        if low_hz < frequency_hz < high_hz:
            widest_hz = min(widest_hz, most_hz)
    # Cellular systems and television also use this band, but not with these classes.
    is_narrowband = emission_class.startswith(("F1", "F2", "FX"))
    if is_narrowband and _LAND_MOBILE_HZ[0] < frequency_hz < _LAND_MOBILE_HZ[1]:
        widest_hz = _WIDEST_LAND_MOBILE_HZ
    if width_hz <= widest_hz or _SPREAD.fullmatch(emission_class):
        return None
    return "implausibly wide for its frequency"
