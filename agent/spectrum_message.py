"""A finding's trace, small enough to publish and ready to plot."""

import math

import numpy as np
from msgspec import Struct

from ..core.bandwidth.measurement import Measurement
from ..core.bandwidth.trace import Trace
from ..core.compliance.result import Result
from ..core.itu.emission_classes import TraceKind

_MOST_POINTS = 400
_LOWEST_POWER = 1e-20
_MARGIN = 0.25  # of an emission's width, shown beyond an edge that lies outside the span


class Edges(Struct, frozen=True):
    lower_hz: float
    upper_hz: float


class XDbEdges(Edges, frozen=True):
    x: float


class Markers(Struct, frozen=True):
    bandwidth: Edges | None
    x_db: list[XDbEdges]


class Spectrum(Struct, frozen=True, kw_only=True):
    schema: int = 1
    sensor: str
    epoch: str
    seq: int
    """Of the result that it belongs to."""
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


def spectrum_of(result: Result, measurement: Measurement | None) -> Spectrum | None:
    if measurement is None or (trace := measurement.trace) is None:
        return None
    bins = _shown_bins(measurement, trace)
    power = trace.power[bins]
    pooled = math.ceil(len(power) / _MOST_POINTS)
    groups = power[: len(power) // pooled * pooled].reshape(-1, pooled)
    # A maximum keeps lines at their height; a mean would sink them.
    levels = 10 * np.log10(groups.max(axis=1).clip(min=_LOWEST_POWER))

    def absolute(offset_hz: float) -> float:
        return round(result.band_center_hz + offset_hz, 2)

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
        unit=measurement.sweeping.unit,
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
    )


def _shown_bins(measurement: Measurement, trace: Trace) -> slice:
    upper_hz = max(measurement.channel.span_hz / 2, trace.bin_hz)
    lower_hz = -upper_hz
    if estimate := measurement.estimate:
        lower_hz = min(lower_hz, estimate.lower_edge_hz - _MARGIN * estimate.hz)
        upper_hz = max(upper_hz, estimate.upper_edge_hz + _MARGIN * estimate.hz)
    first, last = math.ceil(trace.position(lower_hz)), math.floor(trace.position(upper_hz))
    return slice(max(0, first), last + 1)
