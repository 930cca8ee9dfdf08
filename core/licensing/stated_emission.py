"""Reads one emission of a license from a designator, a class with parameters, or both."""

from collections.abc import Mapping
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.catalog.necessary import necessary
from bandwarden.core.itu.designator import (
    Designator,
    is_class_alone,
    parse_designator,
    parse_designators,
)


class StatedEmission(NamedTuple):
    """A licensed emission's designator, with any warnings about its parameters."""

    designator: Designator
    warnings: list[str]
    values: Mapping[str, object] = {}
    """The values of the emission's parameters, keyed by symbol."""


def stated_emissions(written: str, parameters: Mapping[str, object]) -> list[StatedEmission]:
    """Parses one `emission` entry. An entry without parameters may hold several designators."""
    if parameters:
        return [_with_parameters(written, parameters)]
    return [StatedEmission(each, []) for each in parse_designators(written)]


def _with_parameters(written: str, parameters: Mapping[str, object]) -> StatedEmission:
    """Computes the designator from the parameters.

    A bandwidth in the written designator takes precedence, because the license grants that one.
    """
    stated = None if is_class_alone(written) else parse_designator(written)
    calculation = necessary(stated.symbols if stated else written, parameters)
    if calculation.figures["necessary_bandwidth_hz"] is None:
        raise InputError(f"{written} has no bandwidth by formula: write one, as in 100HN0N")
    computed = parse_designator(str(calculation.figures["designator"]))
    warnings = list(calculation.warnings)
    if stated and stated.text[:4] != computed.text[:4]:
        warnings.append(
            f"its parameters give {computed.text} ({calculation.text}), but it states "
            f"{stated.text}, which is what is enforced; correct whichever is wrong"
        )
    return StatedEmission(stated or computed, warnings, calculation.values)
