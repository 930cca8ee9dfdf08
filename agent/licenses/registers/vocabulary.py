"""Recognizes the column headings and status words of registers, in several languages."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .numbers import UNIT_NAMES

_UNITS = {**UNIT_NAMES, "ppm": "ppm", "%": "%"}
_UNIT = re.compile(rf"(?:\b(?:in|en|em|в)\s+)?({'|'.join(_UNITS)})(?![^\W\d_])")
_MULTIPLIER = re.compile(r"(?:[0-9]{2}|[0-9]\^[0-9])\W*$")  # as in "Frequency (100 kHz)"

_FREQUENCY = "freq|frequenc(?:y|ies|e|ia)|frequenz|frequenza|frequentie|frecuencia|частота|qrg"
_OF_A_TRANSMITTER = (
    "assigned|cent(?:er|re|ral|rale)|tx|transmit(?:ter|ting)?|operating|licen[cs]ed|authori[sz]ed|"
    "channel|output|nominal|sende|mitten|assignee|asignada|d?emission|передачи|прд|рабочая"
)
_LICENSE = (
    "licen[cs]e|lic|authori[sz]ation|permit|lizenz|licencia|licenca|licenza|zuteilung|лицензи[яи]"
)
_NUMBER = "(?:no|nr|n|num|number|numero|s?nummer|id|ref|reference|номер)?(?:de|da|di)?"
_EMISSION = "emiss?ions?|emissao|emissione|излучени[яе]|aussendung"
_DESIGNATOR = (
    "designators?|designation|desig(?:nacao|nacion|nador)?|denominacion|codes?|обозначение"
)
_OF = "(?:of|de|del|da|di|d)?"
_CLASS = "class|classe|clase|type|mode|класс"

# The heading patterns of each role, best match first. They are matched in lower case, without the
# unit, accents, spaces and punctuation.
_HEADINGS = {
    "frequency": (
        rf"(?:{_OF_A_TRANSMITTER})*(?:{_FREQUENCY})(?:{_OF_A_TRANSMITTER})*[0-9]?",
        rf"(?:{_OF_A_TRANSMITTER}|f|)@",  # @ stands for a unit: "TX (MHz)"
    ),
    "emission": (
        rf"(?:itu|tx)?(?:(?:{_EMISSION})(?:{_DESIGNATOR})?|(?:{_DESIGNATOR}){_OF}(?:{_EMISSION})"
        r"|designators?|designation(?=[0-9]))[0-9]?",
        rf"(?:itu)?(?:(?:{_CLASS}){_OF}(?:{_EMISSION})|(?:{_EMISSION})(?:{_CLASS}))[0-9]?|sendeart",
        "class|mode|modulation|designation",
    ),
    "id": (
        rf"{_NUMBER}(?:{_LICENSE}){_NUMBER}",
        "call(?:sign)?|rufzeichen|indicatif|indicativo|позывнои",
        "id",
        "(?:station|site|channel)?(?:name|nom|nombre|nome|id)|station|estacao|название|станция",
        "licen[cs]ee(?:name|company)?|holder|operator|owner|titulaire|inhaber|владелец",
    ),
    "unit": (rf"(?:{_FREQUENCY})(?:units?|type)",),
    "loose_unit": ("units?|unite|unidad|unidade|einheit",),
    "bandwidth": ("(?:necessary|emission)(?:bandwidth|bw)|bn", "bandwidth|bw|bandbreite"),
    "direction": ("direction|txrx|rxtx|txorrx|tr|transmitreceive|devicetype|stationtype|richtung",),
    "kind": ("type|function|stationfunction|role|use|usage",),
    "status": (rf"(?:{_LICENSE})?status",),
    "frequency_tolerance": (rf"(?:{_FREQUENCY})(?:tolerance|toleranz|stability)",),
    "tolerance_pct": ("tolerancepct",),
}
_PATTERNS = {role: [re.compile(p) for p in patterns] for role, patterns in _HEADINGS.items()}

_RECEIVING = re.compile(r"rx(?:only)?|receive(?:r|only)?|receiving|reception|empfang(?:er)?|прием")
_ENDED = re.compile(r"expired|cancell?ed|revoked|terminated|surrendered|withdrawn|inactive")


class Heading(NamedTuple):
    """A parsed column heading: its normalized words, its unit and its possible roles."""

    words: str
    unit: str | None
    ranks: dict[str, int]
    """The rank of each role that the column may have; 0 is the best match."""


@lru_cache(maxsize=4096)
def read_heading(written: str) -> Heading:
    text = _fold(written)
    found = list(_UNIT.finditer(text))
    units = {_UNITS[match[1]] for match in found}
    has_one_unit = len(units) == 1 and not _MULTIPLIER.search(text[: found[0].start(1)])
    words = _alphanumeric(_UNIT.sub("", text))
    spellings = (words, f"{words}@") if units & set(UNIT_NAMES.values()) else (words,)
    ranks = {
        role: rank
        for role, patterns in _PATTERNS.items()
        for rank, pattern in reversed(list(enumerate(patterns)))
        if any(map(pattern.fullmatch, spellings))
    }
    return Heading(words, units.pop() if has_one_unit else None, ranks)


def same_heading(first: str, second: str) -> bool:
    return _alphanumeric(_fold(first)) == _alphanumeric(_fold(second))


@lru_cache(maxsize=256)
def means_receive_only(written: str) -> bool:
    return _RECEIVING.fullmatch(_alphanumeric(_fold(written))) is not None


@lru_cache(maxsize=256)
def means_ended(written: str) -> bool:
    return _ENDED.fullmatch(_alphanumeric(_fold(written))) is not None


def _fold(written: str) -> str:
    """Return the text in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", written).casefold()
    return "".join(c for c in decomposed if not unicodedata.combining(c))


def _alphanumeric(text: str) -> str:
    return "".join(filter(str.isalnum, text))
