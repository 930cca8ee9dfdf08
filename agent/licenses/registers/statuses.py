"""Understands the words with which registers state a license's status and a row's direction."""

import re
from functools import lru_cache
from typing import Literal

from .vocabulary import words_of

Status = Literal["active", "ended", "pending"]


def _any_of(*languages: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(languages)})\b")


# The words are English, French, German, and Spanish with Portuguese, without their accents.
_ACTIVE = _any_of(
    "active|current|valid|granted|issued|licen[cs]ed|authori[sz]ed|approved|assigned|renewed|live|"
    "registered|operational|operating|enabled|effective|ok|act|lic lic",
    "actif|valides?|(?:autorise|attribue|accorde|delivre|assigne|renouvele|approuve)e?s?|"
    "operationnel(?:le)?",
    "aktiv|gultig|zugeteilt|erteilt|genehmigt|bewilligt|verlangert",
    "vigentes?|regular|operacional|"
    "(?:ac?tiv|valid|autorizad|licenciad|ou?torgad|concedid|asignad|renovad|habilitad|operativ|"
    "ap?robad|aprovad)[oa]s?",
)
# These mean a license in force after "in", and an ended one after "out of".
_USE = _any_of(
    "service|force|use|operation|effect|air",
    "vigueur|exploitation|validite",
    "betrieb|kraft",
    "vigor|vigencia|servici?o|uso|operacion|operacao",
)
_BESIDE_ACTIVE = _any_of(
    "[a-z]|[0-9]{1,2}|in|on|licen[cs]e|station|fully|currently",
    "en|cours|de|autorisation",
    "lizenz|zuteilung",
    "em|licencia|licenca|estacion|estacao",
)
_ENDED = _any_of(
    "expired|cancell?ed|revoked|terminated|surrendered|withdrawn|inactive|suspended|lapsed|ended|"
    "ceased|closed|deleted|dismissed|refused|rejected|denied|void|invalid|unlicen[cs]ed|retired|"
    "superseded|replaced|decommissioned|deactivated|disabled|discontinued|relinquished|forfeited|"
    "declined|cancellation|revocation|termination",
    "inactif|invalide|caduc|caduque|(?:annule|expire|resilie|abroge|revoque|retire|suspendu|echu|"
    "perime|supprime|termine|refuse|rejete|ferme|arrete|desactive|demonte|restitue)e?",
    "abgelaufen|erloschen|widerrufen|aufgehoben|storniert|gekundigt|zuruck(?:gezogen|gegeben)|"
    "inaktiv|ungultig|geloscht|beendet|stillgelegt|entzogen|abgelehnt|abgeschaltet|ausgesetzt|"
    "annulliert|deaktiviert|verfallen|abgemeldet|ausgelaufen",
    "baja|(?:cancelad|anulad|caducad|vencid|expirad|revo[cg]ad|extin(?:t|guid)|suspen(?:s|did)|"
    "inac?tiv|invalid|terminad|finalizad|denegad|rechazad|renunciad|cassad|excluid|encerrad|"
    "desac?tivad|indeferid|retirad|baixad|desligad)[oa]s?",
)
_PENDING = _any_of(
    "pending|applied|application|proposed|planned|draft|requested|submitted",
    "attente|instruction|projet|demandee?|prevue?|planifiee?",
    "beantragt|geplant|antrag|planung|bearbeitung|ausstehend",
    "pendi?ente|tramite|tramitacion|analise|(?:solicitad|previst|planificad|planejad)[oa]",
)
_RENEWAL = _any_of("renewal", "renouvellement", "verlangerung", "renovacion|renovacao")
_NEGATION = _any_of(
    "not|no|never|out|off", "non|pas|hors|plus", "nicht|ausser", "fuera|sin|nao|fora|sem"
)
# The letters of the FCC and of most databases, and abbreviations that may mean more in a phrase.
_CODES: dict[str, Status] = {
    "a": "active",
    **dict.fromkeys(("c", "e", "t", "i", "exp", "can", "canc", "rev", "term", "inact"), "ended"),
}
_YES = {"yes", "true", "oui", "vrai", "ja", "wahr", "si", "sim", "verdadero", "verdadeiro"}
_NO = {"no", "false", "non", "faux", "nein", "falsch", "nao", "falso"}

_RECEIVING = _any_of(
    "rx|rcv|rec|receive[r]?|receiving|recepteur|reception|receptrice",
    "empfang(?:er|en|s[a-z]+)?|nurempfang|rxonly|receiveonly",
    "recepcion|recepcao|rececao|recept?ora?|прием",
)
_TRANSMITTING = _any_of(
    "t|tx|xmit|tr|trx|rt|txrx|rxtx|transmit(?:ter|ting)?|transmission|transceiver|both|[a-z]*plex",
    "emission|emetteur|emettrice|sende(?:n|r|[a-z]+)?|beide",
    "transmision|transmissao|emision|emissao|transmiss?ora?|emiss?ora?|transceptor|ambos|передача",
)
_BESIDE_RECEIVING = _any_of(
    "only|station|earth|site|fixed|seule?|seulement|uniquement|de|nur|solo|solamente|estacion|"
    "somente|apenas|so|estacao"
)


@lru_cache(maxsize=1024)
def read_status(written: str) -> Status | None:
    """Return what a status means, or None if it is unknown or contradicts itself."""
    text = words_of(written)
    if text in _CODES:
        return _CODES[text]
    if text in _YES or text in _NO:
        return "active" if text in _YES else "ended"
    is_active, is_pending = _ACTIVE.search(text), _PENDING.search(text)
    negation = _NEGATION.search(text)
    if _ENDED.search(text):
        return None if is_active or is_pending or negation else "ended"
    if negation:
        # "Not in use" has ended, but "licensed, not in use" is left to the user.
        is_ended = (is_active or _USE.search(text)) and not _ACTIVE.search(text[: negation.start()])
        return "ended" if is_ended and not is_pending else None
    if is_active or _USE.search(text) or (is_pending and _RENEWAL.search(text)):
        # Any other word may limit it, as in "valid until 2019".
        for known in (_ACTIVE, _USE, _PENDING, _RENEWAL, _BESIDE_ACTIVE):
            text = known.sub("", text)
        return None if text.strip() else "active"
    return "pending" if is_pending else None


@lru_cache(maxsize=256)
def read_yes_or_no(written: str) -> bool | None:
    if (text := words_of(written)) in {*_YES, *"1yjsx"}:
        return True
    return False if text in {*_NO, *"0n"} else None


@lru_cache(maxsize=1024)
def means_receive_only(written: str) -> bool:
    text = words_of(written)
    others = _BESIDE_RECEIVING.sub("", _RECEIVING.sub("", text))
    return _RECEIVING.search(text) is not None and not others.strip()


@lru_cache(maxsize=1024)
def means_transmitting(written: str) -> bool:
    return _TRANSMITTING.search(words_of(written)) is not None
