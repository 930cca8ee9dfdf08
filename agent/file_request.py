"""Measuring one emission in one file, without a config file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from msgspec import Meta, field

from ..core.bandwidth.channel import Channel
from ..core.calibration import Calibration, Decibels
from ..core.compliance.license import (
    DEFAULT_TOLERANCE_PCT,
    License,
    Sideband,
    Subcarriers,
    TolerancePct,
    Watts,
)
from ..core.errors import InputError
from ..core.itu.emission_classes import ClassOverride, Reference, System, TraceKind, XDb, overridden
from ..core.masks.mask import Symbol
from ..core.swept.instrument import Detector, TraceMode
from ..core.units import FrequencyTolerance, Hertz
from ..drivers.containers import stored
from ..drivers.file import FileSource
from ..drivers.receiver import Ppm
from .config import BetaPct, Config, MeasureTable, SensorTable, Threads, load_masks
from .delivery.settings import MqttTable
from .designators import log_spellings
from .findings import Finding
from .inspection import InspectRequest, trace_in
from .mask_names import check_masks
from .one_shot import observe_once
from .plan import channel_of, make_plan
from .survey import Progress
from .trace_request import measure_trace


class FileRequest(InspectRequest, frozen=True, kw_only=True):
    """Named after the options of `bandwarden measure`."""

    emission: Annotated[list[str], Meta(min_length=1)]
    frequency: Hertz | None = None
    span: Hertz | None = None
    rbw: Hertz | None = None
    trace: TraceKind | None = None
    detector: Detector | None = None
    trace_mode: TraceMode | None = None
    beta: BetaPct = 1.0
    x_db: tuple[XDb, ...] = ()
    tolerance: TolerancePct = DEFAULT_TOLERANCE_PCT
    frequency_tolerance: FrequencyTolerance | None = None
    frequency_uncertainty_ppm: Ppm = 0.0
    x_db_trace: TraceKind | None = None
    x_db_reference: Reference | None = None
    sideband: Sideband | None = None
    system: System | None = None
    threads: Threads | None = None
    mask: str | None = None
    masks: str | None = None
    mask_parameters: dict[Symbol, Hertz] = field(default_factory=dict)
    power_w: Watts | None = None
    density_limit: str | None = None
    density_bandwidth: Hertz | None = None
    calibration_db: Decibels | None = None
    channel_spacing: Hertz | None = None
    subcarriers: Subcarriers | None = None
    allocation: tuple[Hertz, Hertz] | None = None

    def __post_init__(self) -> None:
        for name, hertz in (("span", self.span), ("rbw", self.rbw)):
            if hertz is not None and hertz <= 0:
                raise InputError(f"the {name} must be above 0 Hz")


def measure_request(request: FileRequest, progress: Progress | None = None) -> Finding:
    path = Path(request.path).expanduser()
    data = stored(path)
    offset_db = request.calibration_db
    source = FileSource(
        calibration=None if offset_db is None else Calibration(offset_db),
        path=request.path,
        format=request.format,
        sample_rate=request.rate,
        center=request.center,
        frequency_uncertainty_ppm=request.frequency_uncertainty_ppm,
    )
    if trace := trace_in(path, data, request):
        config = _config(request, source, (trace.first_hz + trace.last_hz) / 2)
        return measure_trace(
            data.name,
            replace(
                trace,
                detector=trace.detector or request.detector,
                trace_mode=trace.trace_mode or request.trace_mode,
            ),
            config,
            lambda *emission: _as_requested(request, channel_of(config, *emission)),
            request.frequency_uncertainty_ppm,
        )
    if request.detector or request.trace_mode:
        raise InputError(f"{data.name} holds IQ, not sweeps: leave out --detector and --trace-mode")
    config = _config(
        request, source, source.examine(Path(), request.frequency, data).center_hz or 0
    )
    plan = make_plan(config, whole_recording=True)
    watches = [replace(w, channel=_as_requested(request, w.channel)) for w in plan.watches]
    return observe_once(config, replace(plan, watches=watches), progress)[0]


def _config(request: FileRequest, source: FileSource, center_hz: float) -> Config:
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
        mask=request.mask,
        mask_parameters=request.mask_parameters,
        power_w=request.power_w,
        density_limit=request.density_limit,
        density_bandwidth=request.density_bandwidth,
        channel_spacing=request.channel_spacing,
        subcarriers=request.subcarriers,
        allocation=request.allocation,
    )
    masks = load_masks(Path(request.masks)) if request.masks else {}
    check_masks([license], masks)
    log_spellings([license])
    measure = MeasureTable(threads=request.threads, beta_pct=request.beta)
    return Config(
        Path(), SensorTable(id="local"), source, MqttTable(), measure, [license], {}, masks
    )


def _as_requested(request: FileRequest, channel: Channel) -> Channel:
    override = ClassOverride(
        trace=request.trace, x_db_trace=request.x_db_trace, x_db_reference=request.x_db_reference
    )
    return replace(
        channel,
        settings=overridden(channel.settings, override),
        fixed_x_db=request.x_db,
        fixed_span_hz=request.span,
        fixed_rbw_hz=request.rbw,
    )
