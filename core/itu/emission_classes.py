"""The measurement settings for each class of emission.

They come from ITU-R SM.443-4 where it lists the class, and otherwise from the class's symbols.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from bandwarden.core.base.units import parse_deviation

from .designator import Designator

TraceKind = Literal["average", "max_hold"]
XDb = Annotated[float, Meta(gt=0, le=80)]
Reference = Literal["dBpp", "dBsd", "dBc"]  # SM.328-11 §1.8
System = Literal["8-VSB", "T-DAB"]

DEFAULT_X_DB = 26.0
SINGLE_SIDEBANDS = "HRJ"
SYSTEM_CLASSES: dict[System, str] = {"8-VSB": "C7W", "T-DAB": "G7W"}


class ClassOverride(Struct, frozen=True, forbid_unknown_fields=True):
    """Measurement settings that replace a class's defaults. An omitted key keeps its default."""

    trace: TraceKind | None = None
    x_db: XDb | None = None
    x_db_trace: TraceKind | None = None
    x_db_reference: Reference | None = None
    b26_per_bn: Annotated[float, Meta(ge=0.1, le=10)] | None = None
    sweeps: Annotated[int, Meta(ge=1, le=10**6)] | None = None
    max_deviation: float | str | None = None
    """The limit for the licenses that state none, or "off"."""

    def __post_init__(self) -> None:
        if self.max_deviation is not None:
            parse_deviation(self.max_deviation)


class ClassSettings(Struct, frozen=True, kw_only=True):
    """The settings with which one class of emission is measured."""

    trace: TraceKind
    x_db: float | None = None
    """The x for which the x dB bandwidth estimates the occupied bandwidth, if one is known."""
    x_db_trace: TraceKind = "max_hold"
    x_db_reference: Reference = "dBpp"
    b26_per_bn: float | None = None
    """The ratio of the 26 dB bandwidth to the necessary bandwidth, if it is known."""
    sweeps: int | None = None
    symmetric: bool = True
    carrier: Literal["never", "sometimes", "always"] = "never"
    """Whether the spectrum has a line at the carrier frequency."""
    unmodulated: bool = False
    pulsed: bool = False
    emission_class: str = "XXX"


def _rows(names: str, **row: Any) -> dict[str, ClassOverride]:
    return dict.fromkeys(names.split(), ClassOverride(**row))


# In SM.443 Annex 3, Table 2 gives x and the number of sweeps, and Table 1 gives B26/Bn. Its rows
# for C7W and G7W each apply to one broadcast system, which a designator does not identify, so they
# are keyed by system.
_ANNEX_3 = {
    **_rows("A1A A1B", x_db=30.0, b26_per_bn=0.9),
    **_rows("A2A A2B", x_db=32.0, b26_per_bn=0.9),
    **_rows("A3E", x_db=35.0),
    **_rows("F1B F3C", x_db=25.0, b26_per_bn=1.0),
    **_rows("F7B", x_db=28.0),
    **_rows("F7BDX", b26_per_bn=0.9),
    **_rows("B8E F3E G3E H2B H3E J2B J3E R3E", x_db=26.0),
    **_rows("8-VSB", x_db=12.0, x_db_trace="average", x_db_reference="dBsd", sweeps=300),
    **_rows("T-DAB", x_db=8.0, x_db_trace="average", x_db_reference="dBsd", sweeps=100),
}
B26_PER_BN = {name: row.b26_per_bn for name, row in _ANNEX_3.items() if row.b26_per_bn}
_ANALOG_SIGNALS = "389"
_SUBCARRIER_SIGNAL = "2"
_ASYMMETRIC = SINGLE_SIDEBANDS + "BC"  # B and C are independent and vestigial sidebands.
_PULSED = "PKLMQV"
_WITH_CARRIER = "NAHRCD" + _PULSED


def class_settings(
    designator: Designator, overrides: Mapping[str, ClassOverride], system: System | None = None
) -> ClassSettings:
    """Returns the defaults for the symbols, overridden by Annex 3 and then by `overrides`."""
    name = designator.emission_class
    modulation, signal = name[0], name[1]
    is_analog = signal in _ANALOG_SIGNALS
    may_have_carrier = is_analog or signal == _SUBCARRIER_SIGNAL or modulation in "BX"
    settings = ClassSettings(
        trace="max_hold" if is_analog else "average",
        symmetric=modulation not in _ASYMMETRIC,
        carrier="always"
        if modulation in _WITH_CARRIER
        else "sometimes"
        if may_have_carrier and modulation != "J"
        else "never",
        unmodulated=modulation == "N",
        pulsed=modulation in _PULSED,
        emission_class=name,
    )
    for row in (
        _ANNEX_3.get(name),
        _ANNEX_3.get(designator.symbols),
        _ANNEX_3[system] if system and SYSTEM_CLASSES[system] == name else None,
        overrides.get(name),
    ):
        if row:
            settings = overridden(settings, row)
    return settings


def overridden(settings: ClassSettings, row: ClassOverride) -> ClassSettings:
    """Returns `settings` with every value that `row` sets replaced."""
    values = asdict(replace(row, max_deviation=None))  # that is a limit, and not a setting
    return replace(settings, **{key: v for key, v in values.items() if v is not None})
