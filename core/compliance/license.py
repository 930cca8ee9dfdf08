"""A license, as the config states it."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from ..errors import InputError
from ..itu.designator import Designator
from ..itu.emission_classes import SINGLE_SIDEBANDS, SYSTEM_CLASSES, System
from ..units import FrequencyTolerance, Hertz
from .stated_emission import StatedEmission, stated_emissions

TolerancePct = Annotated[float, Meta(ge=0, le=1000)]
Sideband = Literal["upper", "lower"]
DEFAULT_TOLERANCE_PCT = 10.0  # the error that SM.443 allows its method
_LOWEST_AUDIO_HZ = 300.0


class License(Struct, frozen=True, forbid_unknown_fields=True):
    id: str
    frequency: Hertz
    emission: str | Annotated[list[str], Meta(min_length=1)]
    tolerance_pct: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None
    parameters: dict[str, Any] | list[dict[str, Any]] | None = None
    """Those of `calc necessary`: a table for each emission."""
    sideband: Sideband | None = None
    """If given, `frequency` is that of the carrier."""
    system: System | None = None
    priority: Annotated[int, Meta(ge=1, le=100)] = 1
    """Its tuning is visited this many times as often as one of priority 1."""

    def __post_init__(self) -> None:
        classes = [designator.emission_class for designator in self.designators()]
        if self.sideband and not any(name[0] in SINGLE_SIDEBANDS for name in classes):
            raise InputError(
                "sideband is for single-sideband classes, which start with H, R or J: leave it out"
            )
        if self.system and (needed := SYSTEM_CLASSES[self.system]) not in classes:
            raise InputError(f"system {self.system} is of class {needed}: mend one or the other")

    def designators(self) -> list[Designator]:
        """Narrowest first."""
        designators = [stated.designator for stated in self._emissions()]
        return sorted(designators, key=lambda d: d.necessary_bandwidth_hz)

    def doubts(self) -> list[str]:
        """What its author should look at again, though the license can be used."""
        return [doubt for stated in self._emissions() for doubt in stated.doubts]

    def limit_hz(self, designator: Designator) -> float:
        return designator.necessary_bandwidth_hz * (100 + self.tolerance_pct) / 100

    def carrier_offset_hz(self, designator: Designator) -> float | None:
        """Of a named carrier from the middle of the band."""
        modulation, signal = designator.emission_class[0], designator.emission_class[1]
        if not self.sideband or modulation not in SINGLE_SIDEBANDS:
            return None
        bn_hz = designator.necessary_bandwidth_hz
        # Without a carrier, Bn leaves out the gap below the lowest audio (ITU-R SM.1138-2).
        gap_hz = min(_LOWEST_AUDIO_HZ, bn_hz / 9) * (modulation == "J" and signal == "3")
        return (bn_hz / 2 + gap_hz) * (-1 if self.sideband == "upper" else 1)

    def band_center_hz(self, designator: Designator) -> float:
        return self.frequency - (self.carrier_offset_hz(designator) or 0)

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
