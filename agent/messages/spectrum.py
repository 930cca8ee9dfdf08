"""The `spectrum/<license>` message: a result's trace, reduced for publishing and plotting."""

import math

import numpy as np
from msgspec import Struct

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.compliance.outcome import MaskTrace
from bandwarden.core.compliance.result import MaskFigures, Result, Unseen
from bandwarden.core.itu.emission_classes import TraceKind
from bandwarden.core.spectrum.trace import Power, Trace

_MAX_POINTS = 400
_LOWEST_POWER = 1e-20
_MARGIN = 0.25  # the share of an emission's width that is shown beyond an edge outside the span


class Edges(Struct, frozen=True):
    """The lower and upper edge of a bandwidth, as absolute frequencies."""

    lower_hz: float
    upper_hz: float


class XDbEdges(Edges, frozen=True):
    """The edges of an x dB bandwidth."""

    x: float


class Markers(Struct, frozen=True):
    """The measured edges to draw on the trace."""

    bandwidth: Edges | None
    x_db: list[XDbEdges]


class MaskCurves(Struct, frozen=True):
    """The mask and the trace that was compared with it, in dB from the mask's reference."""

    name: str
    first_hz: float
    step_hz: float
    levels_db: list[float]
    limits_db: list[float | None]
    not_seen: list[Unseen]


class Spectrum(Struct, frozen=True, kw_only=True):
    """The trace behind one result."""

    schema: int = 1
    sensor: str
    epoch: str
    seq: int
    """The `seq` of the result that this spectrum belongs to."""
    license: str
    started: str
    frequency_hz: float
    band_center_hz: float
    necessary_bandwidth_hz: float
    limit_hz: float
    trace: TraceKind
    rbw_hz: float | None
    first_hz: float
    step_hz: float
    unit: str
    levels: list[float]
    markers: Markers
    mask: MaskCurves | None = None


def spectrum_of(
    result: Result,
    measurement: Measurement | None,
    mask_trace: MaskTrace | None = None,
    moved_hz: float = 0.0,
) -> Spectrum | None:
    """Builds a result's spectrum message, or returns None if there is no trace.

    `moved_hz` is how far from the licensed band the measurement was centered.
    """
    if measurement is None or (trace := measurement.trace) is None:
        return None
    bins = _shown_bins(measurement, trace)
    power, pooled = _pooled(trace.power[bins])
    calibration_db = result.power.calibration_db if result.power else None
    levels = 10 * np.log10(power.clip(min=_LOWEST_POWER)) + (calibration_db or 0)

    def absolute(offset_hz: float) -> float:
        return round(result.band_center_hz + moved_hz + offset_hz, 2)

    estimate = measurement.estimate
    return Spectrum(
        sensor=result.sensor,
        epoch=result.epoch,
        seq=result.seq,
        license=result.license,
        started=result.started,
        frequency_hz=result.frequency_hz,
        band_center_hz=result.band_center_hz,
        necessary_bandwidth_hz=result.necessary_bandwidth_hz,
        limit_hz=result.limit_hz,
        trace=trace.kind,
        rbw_hz=result.rbw_hz,
        first_hz=absolute(trace.offset_hz(bins.start + (pooled - 1) / 2)),
        step_hz=pooled * trace.bin_hz,
        unit=result.power.unit if result.power else measurement.channel_sweeps.unit,
        levels=levels.round(1).tolist(),
        markers=Markers(
            Edges(absolute(estimate.lower_edge_hz), absolute(estimate.upper_edge_hz))
            if estimate
            else None,
            [
                XDbEdges(absolute(width.edges_hz[0]), absolute(width.edges_hz[1]), width.x_db)
                for width in measurement.x_db
                if width.edges_hz
            ],
        ),
        mask=_curves(result, result.mask, mask_trace) if result.mask and mask_trace else None,
    )


def _pooled(values: Power) -> tuple[Power, int]:
    """Merges neighboring bins, and returns the values and the number of bins in each.

    It takes the maximum, because a mean would lower narrow spectral lines.
    """
    count = math.ceil(len(values) / _MAX_POINTS)
    return values[: len(values) // count * count].reshape(-1, count).max(axis=1), count


def _curves(result: Result, figures: MaskFigures, trace: MaskTrace) -> MaskCurves:
    (levels_db, pooled), (limits_db, _) = _pooled(trace.levels_db), _pooled(trace.limits_db)
    center_hz = figures.center_hz
    return MaskCurves(
        figures.name,
        round(result.band_center_hz + trace.first_hz + (pooled - 1) / 2 * trace.step_hz, 2),
        pooled * trace.step_hz,
        levels_db.round(1).tolist(),
        [None if db == math.inf else db for db in limits_db.round(1).tolist()],
        [
            Unseen(round(center_hz + p.lower_hz, 1), round(center_hz + p.upper_hz, 1), p.cause)
            for p in figures.not_seen
        ],
    )


def _shown_bins(measurement: Measurement, trace: Trace) -> slice:
    upper_hz = max(measurement.channel.span_hz / 2, trace.bin_hz)
    lower_hz = -upper_hz
    if estimate := measurement.estimate:
        lower_hz = min(lower_hz, estimate.lower_edge_hz - _MARGIN * estimate.hz)
        upper_hz = max(upper_hz, estimate.upper_edge_hz + _MARGIN * estimate.hz)
    first, last = math.ceil(trace.position(lower_hz)), math.floor(trace.position(upper_hz))
    return slice(max(0, first), last + 1)
