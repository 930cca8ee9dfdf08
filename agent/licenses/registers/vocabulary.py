"""Recognizes the column headings of registers, in several languages."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .numbers import UNIT_NAMES

_UNITS = {**UNIT_NAMES, "ppm": "ppm", "%": "%"}
_UNIT = re.compile(rf"(?:\b(?:in|en|em|в)\s+)?({'|'.join(_UNITS)})(?![^\W\d_])")
_MULTIPLIER = re.compile(r"(?:[0-9]{2}|[0-9]\^[0-9])\W*$")  # as in "Frequency (100 kHz)"

_FREQUENCY = (
    "freq|frequenc(?:y|ies|es?|ias?)|frequenz(?:en)?|frequenza|frequentie|frecuencias?|частота|qrg|"
    "czestotliwosci?"
)
_OF_A_TRANSMITTER = (
    "assigned|cent(?:er|re|ral|rale)|tx|transmit(?:ter|ting)?|operating|licen[cs]ed|authori[sz]ed|"
    "channel|output|nominal|sende|mitten|assignee|asignada|d?emission|передачи|прд|рабочая|"
    "(?:de)?(?:transmis+(?:ion|ao)|emis+(?:ion|ao))|nadawcz[ae]"
)
_LICENSE = (
    "licen[cs]e|lic|authori[sz]ation|permit|lizenz|licencia|licenca|licenza|zuteilung|лицензи[яи]"
)
_NUMBER = "(?:no|nr|n|num|number|numero|s?nummer|id|ref|reference|номер)?(?:de|da|di)?"
_EMISSION = "emiss?ions?|emissao|emissione|излучени[яе]|aussendung"
_DESIGNATOR = (
    "designators?|designation|desig(?:nacao|nacion|nador)?|denominacion|codes?|обозначение"
)
_OF = "(?:of|de|del|dela|da|di|d|der)?"
_CLASS = "class|classe|clase|type|mode|класс"
_STATION = "station|estacao|estacion|stazione|funkstellen?"
_SERIAL = "no|nr|n|num|number|numero|s?nummer|id|code|codigo"
_CALL_SIGN = (
    "call(?:sign)?|rufzeichen|indicatif(?:dappel)?|indicativo(?:de(?:ch|ll)amada)?|позывнои"
)
_NAME = "name|nom|nombre|nome|nazwa"
_LOWER = (
    "low(?:er|est)?|min(?:imum|imale|ima)?|start|from|bottom|inferi(?:or|eure)|basse|debut|"
    "inicial|untere?|von|desde"
)
_UPPER = (
    "upper|high(?:er|est)?|max(?:imum|imale|ima)?|stop|end|to|top|superi(?:or|eure)|haute|"
    "fin(?:al)?|obere?|bis|hasta|ate"
)
_OF_AN_EDGE = f"(?:{_FREQUENCY}|f|tx|band[ae]?|edge|limite?|bound|range|de|grenze?)*"
_EDGE = rf"(?=.*(?:{_FREQUENCY}|edge|bound|@)){_OF_AN_EDGE}(?:%s){_OF_AN_EDGE}@?"
_DATE = "(?:date|datum|data|fecha|on)?"
_LONGEST_HEADING = 200
_ROW_ID = "rowid"  # stands for a database's own key, such as _id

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
        "class|designation",
    ),
    "mode": ("(?:tx|operating)?mode|modo|betriebsart", "modula(?:tion|cion|cao)(?:type|sart)?"),
    "lower_frequency": (_EDGE % _LOWER,),
    "upper_frequency": (_EDGE % _UPPER,),
    "channel_width": (
        "(?:tx)?(?:channel|ch)(?:width|bandwidth|bw|size)|kanal(?:band)?breite|"
        "(?:largeur|anch(?:o|ura)|largura)(?:du|del?|do)?canal|szerokosci?kana[lł](?:u|ow)(?:nadawcz[a-z]+)?",
        "channelspacing|kanal(?:abstand|raster)|canalisation|canalizacion|canalizacao",
    ),
    "id": (
        rf"{_NUMBER}(?:{_LICENSE}){_NUMBER}",
        f"{_CALL_SIGN}|nr(?:referencyjny|pozwolenia)",
        rf"(?:{_STATION})(?:{_SERIAL})|(?:{_SERIAL}){_OF}(?:{_STATION})",
        "id",
        "(?:station|site|channel)?(?:name|nom|nombre|nome|id)|station|estacao|название|станция|"
        "nazwastacji",
        "licen[cs]ee(?:name|company)?|holder|operator|owner|titulaire|inhaber|владелец",
        _ROW_ID,
    ),
    "call_sign": (_CALL_SIGN,),
    "holder": (
        rf"(?:{_NAME})?(?:du|del|do|da)?(?:licen[cs]ee|(?:licen[cs]e)?holder|titulaire|titular|"
        r"(?:lizenz|zuteilungs)?inhaber|licenciatario|concesionario|entidade|владелец)"
        r"(?:name|company)?",
        "(?:operator|owner|company|client|entity|organi[sz]ation)(?:name)?|exploitant|betreiber|"
        "operadora?|razao?social|razonsocial",
    ),
    "site": (
        rf"(?:{_NAME})?(?:du|del|do)?(?:tx|station|transmit(?:ter)?)?(?:site|location|standort|"
        r"emplacement|emplazamiento|ubicacion|local(?:izacao)?|lokalizacja(?:stacji)?)(?:name)?",
        "stationname|nazwastacji|lieu|ort|city|town|commune|municipio|localidade?",
    ),
    "unit": (rf"(?:{_FREQUENCY})(?:units?|type)",),
    "loose_unit": ("units?|unite|unidad|unidade|einheit",),
    "bandwidth": (
        "(?:necessary|emission)(?:bandwidth|bw)|bn",
        "bandwidth|bw|bandbreite|largeurdebande|(?:ancho|anchura|largura)de(?:banda|faixa)",
    ),
    "direction": (
        "direction|txrx|rxtx|txorrx|tr|transmitreceive|richtung|sens|sentido|direccion|direcao|"
        "er|emissionreception|sendenempfang(?:en)?",
        "devicetype|stationtype",
    ),
    "kind": (
        "type|function|stationfunction|role|use|usage|fonction|funktion|typ|art|funcion|funcao|uso|"
        f"(?:type|tipo){_OF}(?:{_STATION})?",
    ),
    "status": (
        rf"(?:{_LICENSE}|{_STATION}|current)?s?(?:status|statut|situacao|situacion)"
        rf"(?:state|code|text|desc(?:ription)?|{_OF}l?(?:{_LICENSE}|{_STATION}|autorisation))?|"
        rf"(?:{_LICENSE})state|(?:estado|etat){_OF}l?(?:{_LICENSE}|{_STATION}|autorisation)|zustand",
        "(?:is)?(?:active|valid|inforce|enabled)|actif|aktiv|gultig|ac?tiv[oa]|vigente",
        "state|estado|etat",
    ),
    "end_date": (
        rf"(?:{_LICENSE})?{_DATE}{_OF}(?:expir(?:y|es|ed|ation|acion|acao)|cancell?(?:ed|ation)|"
        r"valid(?:to|until|till|thru|through)|echeance|(?:fin|limite)(?:de)?(?:validite|vigencia)|"
        r"valable?jusqu(?:au|a)|gultigbis|befristet(?:bis)?|befristung|ablauf|vencimi?ento|"
        rf"caducidad|validade|valid[oa](?:hasta|ate)|waznedo|waznosci){_DATE}|"
        rf"(?:{_LICENSE})?(?:enddate|enddatum|(?:date|fecha|data)(?:de)?(?:fin|fim))",
    ),
    "frequency_tolerance": (rf"(?:{_FREQUENCY})(?:tolerance|toleranz|stability)",),
    "tolerance_pct": ("tolerancepct",),
}
_PATTERNS = {role: [re.compile(p) for p in patterns] for role, patterns in _HEADINGS.items()}


class Heading(NamedTuple):
    """A parsed column heading: its normalized words, its unit and its possible roles."""

    words: str
    unit: str | None
    ranks: dict[str, int]
    """The rank of each role that the column may have; 0 is the best match."""


@lru_cache(maxsize=4096)
def read_heading(written: str) -> Heading:
    text = _ROW_ID if written.strip() == "_id" else _fold(written[:_LONGEST_HEADING])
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


def words_of(written: str) -> str:
    """Return the words and numbers in lower case, without accents, and one space apart."""
    return " ".join(re.findall(r"[^\W_]+", _fold(written[:_LONGEST_HEADING])))


def _fold(written: str) -> str:
    """Return the text in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", written).casefold()
    return "".join(c for c in decomposed if not unicodedata.combining(c))


def _alphanumeric(text: str) -> str:
    return "".join(filter(str.isalnum, text))
