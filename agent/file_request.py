"""Measuring one emission in one recording, without a config file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from ..core.compliance.license import DEFAULT_TOLERANCE_PCT, License, Sideband, TolerancePct
from ..core.errors import InputError
from ..core.itu.emission_classes import ClassOverride, Reference, System, TraceKind, XDb, overridden
from ..core.units import FrequencyTolerance, Hertz
from ..drivers.encodings import EncodingName
from ..drivers.file import FileSource
from ..drivers.receiver import Ppm
from .config import BetaPct, Config, MeasureTable, SensorTable
from .delivery.settings import MqttTable
from .designators import log_spellings
from .findings import Finding
from .one_shot import observe_once
from .plan import make_plan
from .survey import Progress


class FileRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """Named after the options of `bandwarden measure`."""

    path: str
    emission: Annotated[list[str], Meta(min_length=1)]
    frequency: Hertz | None = None
    format: EncodingName | None = None
    rate: Hertz | None = None
    center: Hertz | None = None
    span: Hertz | None = None
    rbw: Hertz | None = None
    trace: TraceKind | None = None
    beta: BetaPct = 1.0
    x_db: tuple[XDb, ...] = ()
    tolerance: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None
    frequency_uncertainty_ppm: Ppm = 0.0
    x_db_trace: TraceKind | None = None
    x_db_reference: Reference | None = None
    sideband: Sideband | None = None
    system: System | None = None

    def __post_init__(self) -> None:
        for name, hertz in (("span", self.span), ("rbw", self.rbw)):
            if hertz is not None and hertz <= 0:
                raise InputError(f"the {name} must be above 0 Hz")


def measure_request(request: FileRequest, progress: Progress | None = None) -> Finding:
    source = FileSource(
        path=request.path,
        format=request.format,
        sample_rate=request.rate,
        center=request.center,
        frequency_uncertainty_ppm=request.frequency_uncertainty_ppm,
    )
    center_hz = source.examine(Path(), request.frequency).center_hz or 0
    tolerance = request.frequency_tolerance
    if ((tolerance and tolerance.in_ppm) or request.frequency_uncertainty_ppm) and not center_hz:
        raise InputError("a figure in ppm needs the true frequency: give --center")
    frequency = Hertz(center_hz) if request.frequency is None else request.frequency
    license = License(
        id=Path(request.path).stem,
        frequency=frequency,
        emission=request.emission,
        tolerance_pct=request.tolerance,
        frequency_tolerance=tolerance,
        sideband=request.sideband,
        system=request.system,
    )
    log_spellings([license])
    measure = MeasureTable(beta_pct=request.beta)
    config = Config(Path(), SensorTable(id="local"), source, MqttTable(), measure, [license], {})
    plan = make_plan(config, whole_recording=True)
    override = ClassOverride(
        trace=request.trace, x_db_trace=request.x_db_trace, x_db_reference=request.x_db_reference
    )
    watches = [
        replace(
            watch,
            channel=replace(
                watch.channel,
                settings=overridden(watch.channel.settings, override),
                fixed_x_db=request.x_db,
                fixed_span_hz=request.span,
                fixed_rbw_hz=request.rbw,
            ),
        )
        for watch in plan.watches
    ]
    return observe_once(config, replace(plan, watches=watches), progress)[0]
