"""Finds the limit on an emission's deviation: the stated one, or the one that is implied."""

from collections.abc import Mapping
from typing import NamedTuple

from bandwarden.core.base.units import parse_deviation
from bandwarden.core.channel.deviation import is_analog_fm, is_broadcast
from bandwarden.core.itu.designator import Designator
from bandwarden.core.itu.emission_classes import ClassOverride

from .license import License

NOMINAL_MARGIN = 0.25
_BRIEF_MARGIN = 2 * NOMINAL_MARGIN
_BROADCAST_ERROR_HZ = 2e3  # ITU-R SM.1268 allows this for the instrument
_OTHER_ERROR = 0.05
_VOICE_BN_HZ, _HIGHEST_VOICE_HZ, _LEAST_VOICE_DEVIATION_HZ = (8e3, 25e3), 3e3, 2.5e3
_BROADCAST_BN_HZ, _BROADCAST_BAND_HZ, _BROADCAST_DEVIATION_HZ = (
    (150e3, 300e3),
    (87.5e6, 108e6),
    75e3,
)


class DeviationLimit(NamedTuple):
    """A limit on the peak deviation."""

    hz: float
    tolerated_hz: float
    """The limit with its margin. Only a deviation over this fails."""
    origin: str
    """Where the limit comes from, in words that follow it in a sentence."""
    briefly_tolerated_hz: float = 0.0
    """Up to this, a few syllables are too little for an accusation under a nominal limit."""


def deviation_limit(
    license: License, designator: Designator, classes: Mapping[str, ClassOverride]
) -> DeviationLimit | None:
    """Return the limit, if there is one. `classes` is the config's table of that name."""
    if not is_analog_fm(designator.emission_class):
        return None
    is_own = license.max_deviation == "off" or (
        license.max_deviation is not None and _is_held_to_stated_limit(license, designator)
    )
    of_class = classes.get(designator.emission_class, ClassOverride()).max_deviation
    if (written := license.max_deviation if is_own else of_class) is not None:
        if (hz := parse_deviation(written)) is None:
            return None
        is_wide = is_broadcast(designator.necessary_bandwidth_hz)
        error_hz = _BROADCAST_ERROR_HZ if is_wide else _OTHER_ERROR * hz
        return DeviationLimit(hz, hz + error_hz, "of the " + ("license" if is_own else "class"))
    if isinstance(parameter := license.parameters_of(designator).get("D"), int | float):
        return _nominal(parameter, "from the parameter D") if parameter > 0 else None
    if hz := _implied_hz(designator, license.frequency):
        return _nominal(hz, f"implied by {designator.text}")
    return None


def mpx_limit_dbr(license: License, designator: Designator) -> float | None:
    is_wide = is_broadcast(designator.necessary_bandwidth_hz)
    return (
        license.max_mpx_power_dbr if is_wide and is_analog_fm(designator.emission_class) else None
    )


def _is_held_to_stated_limit(license: License, designator: Designator) -> bool:
    """Return whether the license's limit is meant for this emission.

    Where a license has both sound and data, it is meant for the sound.
    """
    analog = [each for each in license.designators() if is_analog_fm(each.emission_class)]
    sound = [each for each in analog if each.emission_class[1:] in ("3E", "8E")]
    return designator in (sound or analog)


def _nominal(hz: float, origin: str) -> DeviationLimit:
    origin = f"{origin}, plus {NOMINAL_MARGIN:.0%}"
    return DeviationLimit(hz, hz * (1 + NOMINAL_MARGIN), origin, hz * (1 + _BRIEF_MARGIN))


def _implied_hz(designator: Designator, frequency_hz: float) -> float | None:
    """Return D of ITU-R SM.1138's Bn = 2M + 2D, in the two services whose M is known."""
    name, bn_hz = designator.emission_class, designator.necessary_bandwidth_hz
    if name in ("F3E", "G3E") and _VOICE_BN_HZ[0] <= bn_hz <= _VOICE_BN_HZ[1]:
        return max(_LEAST_VOICE_DEVIATION_HZ, bn_hz / 2 - _HIGHEST_VOICE_HZ)
    is_in_band = _BROADCAST_BAND_HZ[0] <= frequency_hz <= _BROADCAST_BAND_HZ[1]
    if (
        name in ("F3E", "F8E")
        and _BROADCAST_BN_HZ[0] <= bn_hz <= _BROADCAST_BN_HZ[1]
        and is_in_band
    ):
        return _BROADCAST_DEVIATION_HZ
    return None
