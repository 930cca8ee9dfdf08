"""Explains emission designators in words, and logs warnings about licenses."""

import logging
from collections.abc import Iterable
from typing import Any

from bandwarden.core.base.units import parse_hertz
from bandwarden.core.itu.designator import Designator, format_designator, parse_designators
from bandwarden.core.itu.designator_symbols import PLACES
from bandwarden.core.licensing.license import License

_log = logging.getLogger(__name__)


def explanation(text: str, bandwidth: object = None) -> dict[str, Any]:
    """Return the message of `bandwarden designator`. With a bandwidth, `text` is only the class."""
    if bandwidth is not None:
        text = format_designator(parse_hertz(bandwidth), text)
    designators = parse_designators(text)
    first, *others = map(_in_words, designators)
    warnings = [warning for designator in designators for warning in designator.warnings]
    return {**first, "warnings": warnings, "others": others}


def log_spellings(licenses: Iterable[License]) -> None:
    """Log each nonstandard spelling of a designator once, however many licenses share it."""
    designators = (designator for license in licenses for designator in license.designators())
    for warning in dict.fromkeys(text for each in designators for text in each.warnings):
        _log.warning("%s", warning)


def warnings_about(licenses: Iterable[License]) -> list[str]:
    return [
        f"license {license.id}: {warning}" for license in licenses for warning in license.warnings()
    ]


def log_warnings(licenses: Iterable[License]) -> None:
    for warning in warnings_about(licenses):
        _log.warning("%s", warning)


def _in_words(designator: Designator) -> dict[str, Any]:
    return {
        "designator": designator.text,
        "necessary_bandwidth_hz": designator.necessary_bandwidth_hz,
        "class": designator.emission_class,
        "symbols": [
            {"place": place.title, "symbol": symbol, "meaning": place.meanings[symbol]}
            for symbol, place in zip(designator.symbols, PLACES, strict=False)
        ],
    }
