"""Measures one emission in one file, without a config file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from msgspec import Meta, field, structs

from bandwarden.agent.config.measure import DEFAULT_HOLD_S, BetaPct, HoldS, MeasureTable, Threads
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.config.toml_file import load_masks
from bandwarden.agent.licenses.designators import log_spellings, log_warnings
from bandwarden.agent.licenses.mask_names import check_masks
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.monitor import Progress
from bandwarden.agent.planning.plan import channel_of, make_plan
from bandwarden.core.base.calibration import Calibration, Decibels
from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB, DynamicRangeDb
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import FrequencyTolerance, Hertz
from bandwarden.core.channel.channel import Channel
from bandwarden.core.itu.emission_classes import (
    ClassOverride,
    Reference,
    System,
    TraceKind,
    XDb,
    class_settings,
    overridden,
)
from bandwarden.core.licensing.adjacent import StatedAdjacent
from bandwarden.core.licensing.license import (
    DEFAULT_TOLERANCE_PCT,
    Dbr,
    License,
    Sideband,
    Subcarriers,
    TolerancePct,
    Watts,
)
from bandwarden.core.masks.mask import Symbol
from bandwarden.core.meters.swept.instrument import Detector, TraceMode
from bandwarden.drivers.base.receiver import Ppm
from bandwarden.drivers.recordings.containers import stored
from bandwarden.drivers.recordings.file import FileSource

from .inspection import InspectRequest, trace_in
from .observation import observe_once
from .trace_request import measure_trace


class FileRequest(InspectRequest, frozen=True, kw_only=True):
    """A request to measure a file. Its fields are the options of `bandwarden measure`."""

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
    dynamic_range: DynamicRangeDb = DEFAULT_DYNAMIC_RANGE_DB
    x_db_trace: TraceKind | None = None
    x_db_reference: Reference | None = None
    sideband: Sideband | None = None
    system: System | None = None
    threads: Threads | None = None
    hold: HoldS = DEFAULT_HOLD_S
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
    adjacent: StatedAdjacent | None = None
    max_deviation: float | str | None = None
    max_mpx_power: Dbr | None = None

    def __post_init__(self) -> None:
        for name, hertz in (("span", self.span), ("rbw", self.rbw)):
            if hertz is not None and hertz <= 0:
                raise InputError(f"the {name} must be above 0 Hz")


def measure_request(request: FileRequest, progress: Progress | None = None) -> Assessment:
    """Measure and judge the emission in a recording or a trace file."""
    path = Path(request.path).expanduser()
    data = stored(path)
    offset_db = request.calibration_db
    source = FileSource(
        calibration=None if offset_db is None else Calibration(offset_db),
        path=request.path,
        format=request.format,
        sample_rate=request.rate,
        center=request.center,
        dynamic_range_db=request.dynamic_range,
        frequency_uncertainty_ppm=request.frequency_uncertainty_ppm,
    )
    if trace := trace_in(path, data, request, _wanted_trace(request)):
        settings = _monitor_settings(request, source, (trace.first_hz + trace.last_hz) / 2)
        return measure_trace(
            data.name,
            replace(
                trace,
                detector=trace.detector or request.detector,
                trace_mode=trace.trace_mode or request.trace_mode,
            ),
            settings,
            lambda *emission: _as_requested(request, channel_of(settings, *emission)),
            request.frequency_uncertainty_ppm,
        )
    if request.detector or request.trace_mode:
        raise InputError(f"{data.name} holds IQ, not sweeps: leave out --detector and --trace-mode")
    settings = _monitor_settings(
        request, source, source.read_recording(Path(), request.frequency, data).center_hz or 0
    )
    plan = make_plan(settings, whole_recording=True)
    emissions = [
        replace(each, channel=_as_requested(request, each.channel)) for each in plan.emissions
    ]
    return observe_once(settings, replace(plan, emissions=emissions), progress)[0]


def _wanted_trace(request: FileRequest) -> TraceKind:
    """Return the kind of trace on which the widest of the emissions is measured."""
    license = License(id="any", frequency=Hertz(0), emission=request.emission)
    widest = max(license.designators(), key=lambda each: each.necessary_bandwidth_hz)
    return request.trace or class_settings(widest, {}, request.system).trace


def _monitor_settings(
    request: FileRequest, source: FileSource, center_hz: float
) -> MonitorSettings:
    """Build settings with a single license from the request."""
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
        max_deviation=request.max_deviation,
        max_mpx_power_dbr=request.max_mpx_power,
        adjacent=request.adjacent,
    )
    masks = load_masks(Path(request.masks)) if request.masks else {}
    check_masks([license], masks)
    log_spellings([license])
    # Without a center, the frequency is only an offset, for which no width is implausible.
    log_warnings([license if center_hz else structs.replace(license, frequency=Hertz(0))])
    measure = MeasureTable(threads=request.threads, beta_pct=request.beta, hold_s=request.hold)
    return MonitorSettings(Path(), "local", source, measure, [license], {}, masks)


def _as_requested(request: FileRequest, channel: Channel) -> Channel:
    """Return the channel with the request's trace, x dB, span and RBW options applied."""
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
