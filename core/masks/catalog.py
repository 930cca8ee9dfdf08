"""The built-in masks by name, and the service that each was written for."""

import re
from collections.abc import Callable
from typing import NamedTuple

from bandwarden.core.itu.designator import Designator

from . import sm328, united_states
from .mask import Mask, Station


class BuiltIn(NamedTuple):
    """A built-in mask: the function that builds it, and the emissions that it applies to."""

    build: Callable[[Station], Mask]
    service: str
    symbols: str
    """A regular expression that must match the start of a designator's symbols."""
    widths_hz: tuple[float, float] = (0, float("inf"))
    """The narrowest and the widest necessary bandwidth that the mask applies to."""

    def applies_to(self, designator: Designator) -> bool:
        narrowest_hz, widest_hz = self.widths_hz
        is_in_range = narrowest_hz <= designator.necessary_bandwidth_hz <= widest_hz
        return is_in_range and re.match(self.symbols, designator.symbols) is not None


# The fourth symbol is G or H for sound of broadcasting quality, and J, K or L for telephony.
_BROADCAST_HZ = (50e3, 500e3)
BUILT_IN = {
    "sm328-a1a": BuiltIn(sm328.keyed_carrier, "A1A and A1B", "A1[AB]"),
    "sm328-a2a": BuiltIn(sm328.keyed_tone, "A2A and A2B", "A2[AB]"),
    "sm328-a3e-telephony": BuiltIn(sm328.am_telephony, "A3E telephony", "A3E(?![GH])"),
    "sm328-a3e-broadcast": BuiltIn(sm328.am_broadcasting, "A3E broadcasting", "A3E(?![JKL])"),
    "sm328-b8e": BuiltIn(sm328.independent_sidebands, "B8E telephony", "B8E(?![GH])"),
    "sm328-f1b": BuiltIn(sm328.frequency_shift, "F1B", "F1B"),
    "sm328-f3e-broadcast": BuiltIn(
        sm328.fm_broadcasting, "F3E mono broadcasting", "[FG]3E(?![HJKL])", _BROADCAST_HZ
    ),
    "sm328-g1b": BuiltIn(sm328.phase_shift, "G1B", "G1B"),
    "sm328-b8e-envelope": BuiltIn(sm328.independent_sidebands_envelope, "B8E", "B8E"),
    "sm328-j3e-envelope": BuiltIn(sm328.single_sideband_envelope, "J3E", "J3E"),
    "us-b": BuiltIn(united_states.mask_b, "land mobile channels up to 25 kHz", "", (0, 25e3)),
    "us-c": BuiltIn(united_states.mask_c, "land mobile channels up to 25 kHz", "", (0, 25e3)),
    "us-d": BuiltIn(united_states.mask_d, "land mobile channels of 12.5 kHz", "", (0, 12.5e3)),
    "us-e": BuiltIn(united_states.mask_e, "land mobile channels of 6.25 kHz", "", (0, 6.25e3)),
    "us-fm": BuiltIn(united_states.fm_broadcasting, "FM broadcasting", "[FG][389]", _BROADCAST_HZ),
}

_WIDEST_TELEPHONY_HZ = 6800  # two sidebands of 3.4 kHz
_FOUR_CHANNELS_HZ = 11e3


def advisory_name(designator: Designator) -> str | None:
    """Returns the name of the SM.328 limiting curve that the designator alone implies, if any."""
    emission_class, detail = designator.emission_class, designator.symbols[3:4]
    width_hz, is_broadcast = designator.necessary_bandwidth_hz, detail in ("G", "H")
    is_telephony = detail in ("J", "K", "L") or width_hz <= _WIDEST_TELEPHONY_HZ
    is_implied = {
        "sm328-a1a": True,
        "sm328-a2a": True,
        "sm328-a3e-telephony": is_telephony,
        "sm328-a3e-broadcast": is_broadcast,
        "sm328-b8e": width_hz >= _FOUR_CHANNELS_HZ,
        "sm328-f1b": True,
        "sm328-f3e-broadcast": is_broadcast and emission_class == "F3E",
        "sm328-g1b": True,
    }
    implied = (name for name, fits in is_implied.items() if fits)
    return next((name for name in implied if BUILT_IN[name].applies_to(designator)), None)
