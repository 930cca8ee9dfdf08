"""A license, as the config states it."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from ..errors import InputError
from ..itu.designator import Designator
from ..units import FrequencyTolerance, Hertz
from .stated_emission import StatedEmission, stated_emissions

TolerancePct = Annotated[float, Meta(ge=0, le=1000)]
DEFAULT_TOLERANCE_PCT = 10.0  # the error that SM.443 allows its method


class License(Struct, frozen=True, forbid_unknown_fields=True):
    id: str
    frequency: Hertz
    emission: str | Annotated[list[str], Meta(min_length=1)]
    tolerance_pct: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None
    parameters: dict[str, Any] | list[dict[str, Any]] | None = None
    """Those of `calc necessary`: a table for each emission."""

    def __post_init__(self) -> None:
        self.designators()

    def designators(self) -> list[Designator]:
        """Narrowest first."""
        designators = [stated.designator for stated in self._emissions()]
        return sorted(designators, key=lambda d: d.necessary_bandwidth_hz)

    def doubts(self) -> list[str]:
        """What its author should look at again, though the license can be used."""
        return [doubt for stated in self._emissions() for doubt in stated.doubts]

    def limit_hz(self, designator: Designator) -> float:
        return designator.necessary_bandwidth_hz * (100 + self.tolerance_pct) / 100

    def _emissions(self) -> list[StatedEmission]:
        written = [self.emission] if isinstance(self.emission, str) else self.emission
        tables = self.parameters or [{}] * len(written)
        tables = [tables] if isinstance(tables, dict) else tables
        if len(tables) != len(written):
            raise InputError(
                f"parameters must list a table for each of the {len(written)} emissions, "
                "in their order; {} stands for none"
            )
        return [stated for each in map(stated_emissions, written, tables) for stated in each]
