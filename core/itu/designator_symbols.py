"""The valid symbols of a designator and their meanings (Radio Regulations, Appendix 1)."""

from collections.abc import Mapping
from typing import NamedTuple

UNUSED = "-"


class Place(NamedTuple):
    """One of the five symbol positions of a designator, with the symbols that it allows."""

    title: str
    subject: str
    """The position's name as it is used inside a sentence."""
    meanings: Mapping[str, str]


_OTHER = "none of the listed kinds"

_CARRIER = {
    "N": "unmodulated",
    "A": "amplitude, double sideband",
    "H": "amplitude, single sideband with full carrier",
    "R": "amplitude, single sideband with reduced or variable carrier",
    "J": "amplitude, single sideband with suppressed carrier",
    "B": "amplitude, independent sidebands",
    "C": "amplitude, vestigial sideband",
    "F": "frequency modulation",
    "G": "phase modulation",
    "D": "amplitude and angle, together or in turn",
    "P": "unmodulated pulses",
    "K": "pulses modulated in amplitude",
    "L": "pulses modulated in width",
    "M": "pulses modulated in position or phase",
    "Q": "pulses with angle modulation inside each",
    "V": "pulses modulated in several ways, or in another",
    "W": "another mix of amplitude, angle and pulse modulation",
    "X": _OTHER,
}
_SIGNAL = {
    "0": "no modulating signal",
    "1": "one digital channel, without a subcarrier",
    "2": "one digital channel, on a subcarrier",
    "3": "one analog channel",
    "7": "several digital channels",
    "8": "several analog channels",
    "9": "digital and analog channels together",
    "X": _OTHER,
}
_INFORMATION = {
    "N": "no information",
    "A": "telegraphy, read by ear",
    "B": "telegraphy, read by machine",
    "C": "facsimile",
    "D": "data, telemetry or telecommand",
    "E": "telephony or sound broadcasting",
    "F": "television (video)",
    "W": "a mix of kinds",
    "X": _OTHER,
}
_DETAILS = {
    "A": "two-state code, elements unequal in number or length",
    "B": "two-state code, equal elements, without error correction",
    "C": "two-state code, equal elements, with error correction",
    "D": "four-state code, one state to a signal element",
    "E": "multi-state code, one state to a signal element",
    "F": "multi-state code, states standing for characters",
    "G": "broadcast-quality sound, mono",
    "H": "broadcast-quality sound, stereo or quadraphonic",
    "J": "commercial-quality sound",
    "K": "commercial-quality sound, inverted or band-split",
    "L": "commercial-quality sound, with a separate level-control signal",
    "M": "monochrome",
    "N": "color",
    "W": "a mix of kinds",
    "X": _OTHER,
    UNUSED: "not stated",
}
_MULTIPLEXING = {
    "N": "no multiplexing",
    "C": "code division, or spread spectrum",
    "F": "frequency division",
    "T": "time division",
    "W": "frequency and time division",
    "X": _OTHER,
    UNUSED: "not stated",
}

PLACES = (
    Place("carrier", "the carrier's modulation", _CARRIER),
    Place("signal", "the modulating signal", _SIGNAL),
    Place("information", "the information", _INFORMATION),
    Place("details", "the signal's details", _DETAILS),
    Place("multiplexing", "the multiplexing", _MULTIPLEXING),
)
