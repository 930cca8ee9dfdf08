"""A license, as the config states it."""

from typing import Annotated

from msgspec import Meta, Struct

from ..itu.designator import Designator, parse_designators
from ..units import FrequencyTolerance, Hertz

TolerancePct = Annotated[float, Meta(ge=0, le=1000)]
DEFAULT_TOLERANCE_PCT = 10.0  # the error that SM.443 allows its method


class License(Struct, frozen=True, forbid_unknown_fields=True):
    id: str
    frequency: Hertz
    emission: str | Annotated[list[str], Meta(min_length=1)]
    tolerance_pct: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None

    def __post_init__(self) -> None:
        self.designators()

    def designators(self) -> list[Designator]:
        """Narrowest first."""
        written = [self.emission] if isinstance(self.emission, str) else self.emission
        designators = (designator for text in written for designator in parse_designators(text))
        return sorted(designators, key=lambda d: d.necessary_bandwidth_hz)

    def limit_hz(self, designator: Designator) -> float:
        return designator.necessary_bandwidth_hz * (100 + self.tolerance_pct) / 100
