"""The modulation families that can be recognized, and those that each class of emission allows."""

from dataclasses import dataclass, field
from functools import cache
from typing import Literal, get_args

Family = Literal["carrier", "am", "ssb", "keyed", "fm", "fsk", "linear", "ofdm", "pulsed"]
Families = frozenset[Family]

NAMES: dict[Family, str] = {
    "carrier": "an unmodulated carrier",
    "am": "AM",
    "ssb": "single sideband",
    "keyed": "a keyed carrier",
    "fm": "analog FM or PM",
    "fsk": "constant-envelope digital",
    "linear": "linear digital",
    "ofdm": "OFDM-like",
    "pulsed": "pulsed",
}


def families(*names: Family) -> Families:
    return frozenset(names)


ANY: Families = frozenset(get_args(Family))
_ANALOG = families("am", "ssb", "fm")
_DIGITAL = families("keyed", "fsk", "linear", "ofdm", "pulsed")
_PULSE_SYMBOLS = "PKLMQV"
_SIDEBAND_SYMBOLS = "HRJBC"


@dataclass(frozen=True)
class Classification:
    """The modulation family that was recognized in a signal, with the evidence for it."""

    family: Family | None
    """The family, or None if the features fit no family."""
    reason: str
    alternatives: Families = ANY
    """The other families that could produce the same features."""
    features: dict[str, float] = field(default_factory=dict)
    has_symbols: bool = False
    """Whether digital symbols were found.

    Noise and receiver impairments can hide symbols, but cannot create them.
    """
    is_continuous: bool = False
    age_s: float = 0.0

    def contradicts(self, emission_class: str) -> bool:
        """Returns whether the class allows neither this family nor any that could resemble it."""
        if self.family is None or (emission_class[0] in _PULSE_SYMBOLS and not self.is_continuous):
            return False  # A pulse may contain any modulation.
        possible = allowed_families(emission_class) | _tolerated(emission_class)
        return possible.isdisjoint({self.family, *self.alternatives})


@cache
def allowed_families(emission_class: str) -> Families:
    """Returns the families that describe an emission of this class."""
    modulation, signal = emission_class[0], emission_class[1]
    if modulation == "N":
        return families("carrier")
    if modulation in _PULSE_SYMBOLS:
        return families("pulsed", "keyed")
    if modulation in _SIDEBAND_SYMBOLS:
        # A sideband is the modulating signal shifted in frequency, and a modem's signal may belong
        # to any family.
        sidebands = families("ssb", "am") if modulation in "BC" else families("ssb")
        return sidebands if signal in "38" else ANY
    by_modulation = {
        "A": families("am", "keyed", "pulsed", "linear"),
        "F": families("fm", "fsk", "linear", "ofdm"),
    }.get(modulation.replace("G", "F"), ANY)
    if signal == "0":
        return by_modulation | {"carrier"}
    if signal == "2" and modulation in "AFG":
        return by_modulation & (_ANALOG | {"keyed"})
    return by_modulation & (_DIGITAL if signal in "17" else _ANALOG if signal in "38" else ANY)


def _tolerated(emission_class: str) -> Families:
    """Returns further families for which a lawful emission of this class can be mistaken."""
    modulation, signal, information = list(emission_class)
    # Facsimile and video have a clock and few levels, and often a subcarrier.
    if information in "CF":
        return allowed_families(f"{modulation}XX")
    if signal == "2":  # A subcarrier that is keyed in step with its own cycles is a line code.
        return allowed_families(f"{modulation}1X")
    # With a carrier and one sideband, the other sideband may be only partly suppressed.
    return families("am") if modulation in "HR" else families()
