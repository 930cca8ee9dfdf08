"""The config table of one license, with its validation and the values derived from it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import (
    FrequencyTolerance,
    Hertz,
    format_hertz,
    parse_deviation,
    parse_level,
)
from bandwarden.core.channel.deviation import MPX_WINDOW_S, is_analog_fm, is_broadcast
from bandwarden.core.itu import f1191
from bandwarden.core.itu.designator import Designator
from bandwarden.core.itu.emission_classes import SINGLE_SIDEBANDS, SYSTEM_CLASSES, System
from bandwarden.core.itu.plausibility import implausibility
from bandwarden.core.masks.mask import Symbol

from .adjacent import StatedAdjacent, check_adjacent
from .stated_emission import StatedEmission, stated_emissions

TolerancePct = Annotated[float, Meta(ge=0, le=1000)]
Sideband = Literal["upper", "lower"]
Watts = Annotated[float, Meta(ge=1e-9, le=1e9)]
Dbr = Annotated[float, Meta(ge=-60, le=60)]
MpxWindowS = Annotated[float, Meta(ge=0.05, le=MPX_WINDOW_S)]
Label = Annotated[str, Meta(max_length=200)]
DEFAULT_TOLERANCE_PCT = 10.0  # This is the error that ITU-R SM.443 allows for its method.
_LOWEST_AUDIO_HZ = 300.0


class Subcarrier(Struct, frozen=True, forbid_unknown_fields=True):
    """One subcarrier of a multicarrier emission, at an offset from the license's frequency."""

    offset: Hertz
    bandwidth: Hertz
    power_w: Watts = 1.0
    """Only the ratio to the other subcarriers' powers is used."""


Subcarriers = Annotated[int, Meta(ge=1, le=1000)] | Annotated[list[Subcarrier], Meta(min_length=1)]


class License(Struct, frozen=True, forbid_unknown_fields=True):
    """A license: an assigned frequency, its permitted emissions and their limits."""

    id: str
    frequency: Hertz
    emission: str | Annotated[list[str], Meta(min_length=1)]
    tolerance_pct: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None
    parameters: dict[str, Any] | list[dict[str, Any]] | None = None
    """The parameters of `calc necessary`, as one table for each emission."""
    sideband: Sideband | None = None
    """If a sideband is given, `frequency` is the carrier frequency, not the band's center."""
    system: System | None = None
    priority: Annotated[int, Meta(ge=1, le=100)] = 1
    """The license's tuning is visited this many times as often as a tuning of priority 1."""
    mask: str | None = None
    mask_parameters: dict[Symbol, Hertz] = {}
    power_w: Watts | None = None
    density_limit: str | None = None
    density_bandwidth: Hertz | None = None
    channel_spacing: Hertz | None = None
    subcarriers: Subcarriers | None = None
    """The number of equal subcarriers, or a list that describes each one."""
    allocation: tuple[Hertz, Hertz] | None = None
    adjacent: StatedAdjacent | None = None
    """The name of built-in limits on the adjacent channels' power, or a list of limits."""
    max_deviation: float | str | None = None
    """A frequency, or "off" to lift the limit that the designator or the class implies."""
    max_mpx_power_dbr: Dbr | None = None
    mpx_window_s: MpxWindowS = MPX_WINDOW_S
    holder: Label | None = None
    call_sign: Label | None = None
    site: Label | None = None
    """Where the transmitter stands. Like the holder and the call sign, it serves only reports."""
    assumed: bool = False
    """Whether the emission is a guess. Every check is then advisory."""

    def __post_init__(self) -> None:
        self._check_limits()
        self._check_deviation_limits()
        if self.adjacent:
            narrowest_hz = self.designators()[0].necessary_bandwidth_hz
            check_adjacent(self.adjacent, self.frequency, narrowest_hz)
        classes = [designator.emission_class for designator in self.designators()]
        if self.sideband and not any(name[0] in SINGLE_SIDEBANDS for name in classes):
            raise InputError(
                "sideband is for single-sideband classes, which start with H, R or J: leave it out"
            )
        if self.system and (needed := SYSTEM_CLASSES[self.system]) not in classes:
            raise InputError(
                f"system {self.system} is of class {needed}: correct the system or the emission"
            )

    def designators(self) -> list[Designator]:
        """Returns the designators of all licensed emissions, narrowest first."""
        designators = [stated.designator for stated in self._emissions()]
        return sorted(designators, key=lambda d: d.necessary_bandwidth_hz)

    def warnings(self) -> list[str]:
        """Returns warnings about likely mistakes that do not make the license unusable."""
        warnings = [warning for stated in self._emissions() for warning in stated.warnings]
        doubts = (implausibility(each, self.frequency) for each in self.designators())
        warnings += filter(None, doubts)
        if not (spacing_hz := self.channel_spacing):
            return warnings
        widest = self.designators()[-1]
        if f1191.spacing_margin_hz(widest.necessary_bandwidth_hz, spacing_hz) < 0:
            warnings.append(
                f"{widest.text} is over 120% of its channel spacing, {format_hertz(spacing_hz)}, "
                "which ITU-R F.1191 does not allow, so that rule is only advisory; "
                "correct whichever is wrong"
            )
        return warnings

    def parameters_of(self, designator: Designator) -> Mapping[str, object]:
        return next(each.values for each in self._emissions() if each.designator == designator)

    def mask_symbols(self, designator: Designator) -> dict[str, float]:
        """Returns the emission's numeric `parameters`, overridden by `mask_parameters`."""
        merged = (*self.parameters_of(designator).items(), *self.mask_parameters.items())
        return {symbol: float(value) for symbol, value in merged if isinstance(value, int | float)}

    def carriers_band(self) -> f1191.MultiCarrierBand:
        """Returns the band of all subcarriers. Its center is an offset from `frequency`."""
        if not isinstance(self.subcarriers, list):
            return f1191.equal_carriers(0, self.subcarriers or 1, 0)
        return f1191.unequal_carriers(
            [f1191.Subcarrier(s.offset, s.bandwidth, s.power_w) for s in self.subcarriers]
        )

    def limit_hz(self, designator: Designator) -> float:
        """Returns the widest permitted occupied bandwidth: Bn plus the tolerance."""
        return designator.necessary_bandwidth_hz * (100 + self.tolerance_pct) / 100

    def carrier_offset_hz(self, designator: Designator) -> float | None:
        """Returns the carrier's offset from the band's center, or None if no sideband applies."""
        modulation, signal = designator.emission_class[0], designator.emission_class[1]
        if not self.sideband or modulation not in SINGLE_SIDEBANDS:
            return None
        bn_hz = designator.necessary_bandwidth_hz
        # With a suppressed carrier, Bn excludes the gap between the carrier and the lowest audio
        # frequency (ITU-R SM.1138-2).
        gap_hz = min(_LOWEST_AUDIO_HZ, bn_hz / 9) * (modulation == "J" and signal == "3")
        return (bn_hz / 2 + gap_hz) * (-1 if self.sideband == "upper" else 1)

    def band_center_hz(self, designator: Designator) -> float:
        center_hz = self.frequency + self.carriers_band().center_hz
        return center_hz - (self.carrier_offset_hz(designator) or 0)

    def _check_limits(self) -> None:
        listed = self.subcarriers if isinstance(self.subcarriers, list) else []
        for name, value in (
            *self.mask_parameters.items(),
            ("density_bandwidth", self.density_bandwidth),
            ("channel_spacing", self.channel_spacing),
            *(("a subcarrier's bandwidth", each.bandwidth) for each in listed),
        ):
            if value is not None and value <= 0:
                raise InputError(f"{name} must be above 0")
        if any(abs(each.offset) > abs(self.frequency) / 2 > 0 for each in listed):
            raise InputError(
                "a subcarrier's offset is too large: give it relative to the license's frequency"
            )
        if self.density_limit is not None:
            parse_level(self.density_limit)
        if self.allocation and not self.allocation[0] < self.frequency < self.allocation[1]:
            raise InputError("allocation must give an edge below the frequency, then one above it")

    def _check_deviation_limits(self) -> None:
        has_limit = self.max_deviation is not None and parse_deviation(self.max_deviation)
        if not has_limit and self.max_mpx_power_dbr is None:
            return
        analog = [each for each in self.designators() if is_analog_fm(each.emission_class)]
        if has_limit and not analog:
            raise InputError("max_deviation is for analog FM or PM, such as F3E: leave it out")
        has_broadcast = any(is_broadcast(each.necessary_bandwidth_hz) for each in analog)
        if self.max_mpx_power_dbr is not None and not has_broadcast:
            raise InputError(
                "a limit on MPX power is for FM broadcasting, such as 300KF8E: leave it out"
            )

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
