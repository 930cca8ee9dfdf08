"""Looks up the topics of `calc`, and converts a calculation to its JSON output."""

from collections.abc import Mapping
from typing import Any

from bandwarden.core.base.errors import InputError

from .density import DENSITY
from .formula import Calculation, nearest
from .levels import BAND, ENVELOPE, LEVEL
from .link import LINK
from .models import OCCUPIED, SPECTRUM
from .necessary import NECESSARY, necessary

TOPICS = {t.name: t for t in (NECESSARY, OCCUPIED, SPECTRUM, ENVELOPE, LEVEL, BAND, LINK, DENSITY)}


def calculate(topic: str, subject: str, written: Mapping[str, object]) -> Calculation:
    if topic not in TOPICS:
        raise InputError(f"there is no topic {topic!r}; {nearest(topic, TOPICS)}")
    if TOPICS[topic] is NECESSARY:
        return necessary(subject, written)
    return TOPICS[topic].calculate(subject.strip(), written)


def as_message(calculation: Calculation) -> dict[str, Any]:
    return {
        **{key: _rounded(figure) for key, figure in calculation.figures.items()},
        "formula": calculation.text,
        "formula_name": calculation.formula.name,
        "source": calculation.formula.source,
        "parameters": calculation.values,
        "warnings": calculation.warnings,
    }


def _rounded(figure: object) -> object:
    """Rounds floats to twelve digits, so that 1420 does not print as 1420.0000000000002."""
    if isinstance(figure, list):
        return [_rounded(item) for item in figure]
    return float(f"{figure:.12g}") if isinstance(figure, float) else figure
