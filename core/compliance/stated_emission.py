"""One emission of a license: a designator, a class with its parameters, or both."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError
from ..itu.catalog.necessary import necessary
from ..itu.designator import Designator, format_bandwidth, parse_designator

_CLASS_ALONE = re.compile(r"[A-Z][0-9X][A-Z][A-Z-]{0,2}", re.IGNORECASE)


class StatedEmission(NamedTuple):
    designator: Designator
    doubts: list[str]


def stated_emission(written: str, parameters: Mapping[str, object]) -> StatedEmission:
    """A bandwidth that is written out prevails: it is what the license grants."""
    if not parameters:
        return StatedEmission(parse_designator(written), [])
    stated = None if _CLASS_ALONE.fullmatch(written.strip()) else parse_designator(written)
    calculation = necessary(stated.emission_class if stated else written, parameters)
    if calculation.figures["necessary_bandwidth_hz"] is None:
        raise InputError(f"{written} has no bandwidth by formula: write one, as in 100HN0N")
    computed = parse_designator(str(calculation.figures["designator"]))
    doubts = list(calculation.warnings)
    if stated and format_bandwidth(stated.necessary_bandwidth_hz) != computed.text[:4]:
        doubts.append(
            f"its parameters give {computed.text} ({calculation.text}), but it states "
            f"{stated.text}, which is what is enforced; mend whichever is wrong"
        )
    return StatedEmission(stated or computed, doubts)
