"""How each class of emission is measured (ITU-R SM.443-4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta, Struct

TraceKind = Literal["average", "max_hold"]
XDb = Annotated[float, Meta(gt=0, le=80)]

DEFAULT_X_DB = 26.0
# Annex 3, Table 2, where it departs from 26 dB. Its C7W and G7W rows hold for one system each,
# which a designator does not name, so they are not defaults.
_X_DB = {
    "A1A": 30.0,
    "A1B": 30.0,
    "A2A": 32.0,
    "A2B": 32.0,
    "A3E": 35.0,
    "F1B": 25.0,
    "F3C": 25.0,
    "F7B": 28.0,
}
_ANALOG_SIGNALS = "389"
_LOPSIDED_CARRIERS = "HRJBC"  # single, independent and vestigial sidebands


class ClassOverride(Struct, frozen=True, forbid_unknown_fields=True):
    x_db: XDb | None = None
    trace: TraceKind | None = None


@dataclass(frozen=True)
class ClassSettings:
    x_db: float
    trace: TraceKind
    symmetric: bool


def class_settings(emission_class: str, overrides: Mapping[str, ClassOverride]) -> ClassSettings:
    carrier, signal = emission_class[0], emission_class[1]
    override = overrides.get(emission_class, ClassOverride())
    return ClassSettings(
        x_db=override.x_db or _X_DB.get(emission_class, DEFAULT_X_DB),
        trace=override.trace or ("max_hold" if signal in _ANALOG_SIGNALS else "average"),
        symmetric=carrier not in _LOPSIDED_CARRIERS,
    )
