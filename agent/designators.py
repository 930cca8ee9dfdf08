"""Designators as the user sees them: in words, and with warnings about their spelling."""

import logging
from collections.abc import Iterable
from typing import Any

from ..core.compliance.license import License
from ..core.itu.designator import Designator, format_designator, parse_designators
from ..core.itu.designator_symbols import PLACES
from ..core.units import parse_hertz

_log = logging.getLogger(__name__)


def explanation(text: str, bandwidth: object = None) -> dict[str, Any]:
    """The message of `bandwarden designator`. With a bandwidth, `text` is the symbols alone."""
    if bandwidth is not None:
        text = format_designator(parse_hertz(bandwidth), text)
    designators = parse_designators(text)
    first, *others = map(_in_words, designators)
    warnings = [warning for designator in designators for warning in designator.warnings]
    return {**first, "warnings": warnings, "others": others}


def log_spellings(licenses: Iterable[License]) -> None:
    """Once for each odd spelling, however many licenses share it."""
    designators = (designator for license in licenses for designator in license.designators())
    for warning in dict.fromkeys(w for designator in designators for w in designator.warnings):
        _log.warning("%s", warning)


def doubts_about(licenses: Iterable[License]) -> list[str]:
    return [f"license {license.id}: {doubt}" for license in licenses for doubt in license.doubts()]


def log_doubts(licenses: Iterable[License]) -> None:
    for doubt in doubts_about(licenses):
        _log.warning("%s", doubt)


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
