"""One channel's figures from the traces and sweeps of one observation."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ..itu.emission_classes import TraceKind
from ._widths import beta_edges, x_db_edges
from .attribution import Attribution, attribute
from .channel import Channel
from .estimate import Estimate, center_of_power, estimate_bandwidth
from .extent import Extent, find_extent
from .statistics import Spread, SweepStatistics
from .trace import Trace

Flag = Literal[
    "clipping",
    "coarse_rbw",
    "dropped_samples",
    "few_sweeps",
    "interference",
    "invalid_samples",
    "low_snr",
    "near_limit",
    "out_of_range",
    "span_truncated",
    "uneven_floor",
]

_GOOD_SNR_DB = 30  # SM.443-4, Annex 1 §4
_X_DB_MARGIN_DB = 5  # Annex 2 §3
_FEWEST_FRAMES = 8  # with fewer, chance alone makes summits and valleys
_LINE_WIDTH_RBW = 3
_HIGHEST_SNR = 1e15  # beyond single precision; only noiseless input gets here


@dataclass(frozen=True)
class XDbWidth:
    x_db: float
    edges_hz: tuple[float, float] | None
    spread: Spread | None

    @property
    def hz(self) -> float | None:
        return self.edges_hz[1] - self.edges_hz[0] if self.edges_hz else None


@dataclass(frozen=True)
class Sweeping:
    """How a channel was swept."""

    fft_size: int
    rbw_hz: float
    span: slice
    sweeps: int
    frames: int
    traces: dict[TraceKind, Trace]
    statistics: SweepStatistics


@dataclass
class Measurement:
    channel: Channel
    sweeping: Sweeping
    flags: set[Flag]
    is_silent: bool = False
    """Known to be off the air, which is more than not having been measured."""
    estimate: Estimate | None = None
    obw_hz: float | None = None
    obw_spread: Spread | None = None
    x_db: list[XDbWidth] = field(default_factory=list)
    center_offset_hz: float | None = None
    center_doubt_hz: float | None = None
    """None when the center may not be the licensee's."""
    snr_db: float | None = None

    @property
    def trace(self) -> Trace:
        return self.sweeping.traces[self.channel.trace]

    @property
    def span_hz(self) -> float:
        return min(self.channel.span_hz, len(self.trace.power[self.sweeping.span]) * self.bin_hz)

    @property
    def bin_hz(self) -> float:
        return self.trace.bin_hz


def measure_channel(channel: Channel, sweeping: Sweeping, flags: set[Flag]) -> Measurement:
    measurement = Measurement(channel, sweeping, set(flags))
    measurement.x_db = [XDbWidth(x_db, None, None) for x_db in channel.x_db]
    trace = measurement.trace
    if channel.is_too_coarse(sweeping.rbw_hz):
        measurement.flags.add("coarse_rbw")
    if not _holds_licensed_band(trace, channel):
        measurement.flags.add("span_truncated")
    if trace.independent_frames < _FEWEST_FRAMES:
        measurement.flags.add("few_sweeps")
        return measurement

    extent, attribution = _locate(trace, channel, sweeping)
    if attribution.is_on_air:
        coarse = "coarse_rbw" in measurement.flags
        measurement.estimate = estimate_bandwidth(
            trace, channel, extent, attribution, sweeping.statistics.on_air_share, coarse
        )
    if measurement.estimate is None:
        _explain_absence(measurement)
        return measurement

    measurement.snr_db = _ratio_db(trace.power[extent.bins].max(), extent.floor_level)
    _flag_doubts(measurement, measurement.estimate, attribution)
    _add_center(measurement, measurement.estimate, attribution.is_own)
    _add_book_figures(measurement, attribution.possible_bins)
    return measurement


def _locate(trace: Trace, channel: Channel, sweeping: Sweeping) -> tuple[Extent, Attribution]:
    owns_span = sweeping.statistics.outer_quarters_seesaw
    own_hz = channel.span_hz if owns_span else channel.necessary_bandwidth_hz
    extent = find_extent(trace, channel, own_hz)
    return extent, attribute(trace, channel, extent, sweeping.span)


def _holds_licensed_band(trace: Trace, channel: Channel) -> bool:
    room_bins = min(trace.center_bin, len(trace.power) - trace.center_bin)
    seen_hz = min(2 * room_bins * trace.bin_hz, channel.span_hz)
    return seen_hz >= channel.necessary_bandwidth_hz


def _explain_absence(measurement: Measurement) -> None:
    """A weak carrier shows only in the average, and a rare burst only in the MaxHold."""
    channel, sweeping = measurement.channel, measurement.sweeping
    other = next(trace for kind, trace in sweeping.traces.items() if kind != channel.trace)
    if _locate(other, channel, sweeping)[1].is_on_air:
        measurement.flags.add("low_snr")
    else:
        blind = {"clipping", "invalid_samples", "span_truncated"}
        measurement.is_silent = blind.isdisjoint(measurement.flags)


def _flag_doubts(measurement: Measurement, estimate: Estimate, attribution: Attribution) -> None:
    reach_hz = max(-estimate.lower_edge_hz, estimate.upper_edge_hz)
    is_masked = estimate.high_hz is None and not estimate.truncated
    raised: dict[Flag, bool] = {
        "low_snr": (measurement.snr_db or 0) < _GOOD_SNR_DB,
        "interference": attribution.has_company or is_masked or not attribution.is_own,
        "span_truncated": estimate.truncated or reach_hz > measurement.channel.span_hz / 2,
        "uneven_floor": attribution.has_raised_floor,
    }
    measurement.flags.update(flag for flag, is_raised in raised.items() if is_raised)


def _add_center(measurement: Measurement, estimate: Estimate, is_own: bool) -> None:
    channel, average = measurement.channel, measurement.sweeping.traces["average"]
    midpoint_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
    edges = average.position(estimate.lower_edge_hz), average.position(estimate.upper_edge_hz)
    balance_hz = average.offset_hz(center_of_power(average.power, edges))
    # Speech swings an analog carrier unevenly, but its mean frequency stays put.
    by_balance = channel.trace == "max_hold" and channel.symmetric
    measurement.center_offset_hz = balance_hz if by_balance else midpoint_hz
    rbw_hz = measurement.sweeping.rbw_hz
    may_be_dc_spike = (
        estimate.hz < _LINE_WIDTH_RBW * rbw_hz and abs(channel.offset_hz + balance_hz) < rbw_hz / 2
    )
    if is_own and estimate.high_hz is not None and not may_be_dc_spike:
        edge_doubt_hz = max(estimate.high_hz - estimate.hz, estimate.hz - estimate.low_hz) / 2
        measurement.center_doubt_hz = (
            abs(balance_hz - midpoint_hz) + edge_doubt_hz + average.bin_hz / 2
        )


def _add_book_figures(measurement: Measurement, own_bins: slice) -> None:
    """SM.443's figures as an analyzer would give them, with no noise taken out."""
    channel, sweeping = measurement.channel, measurement.sweeping
    held = sweeping.traces["max_hold"]
    measurement.obw_spread = sweeping.statistics.beta_width.as_spread(held.bin_hz)
    if channel.trace == "average":
        measurement.obw_hz = measurement.obw_spread.mean_hz if measurement.obw_spread else None
    elif edges := beta_edges(held.power[sweeping.span], channel.beta_pct / 100):
        measurement.obw_hz = (edges[1] - edges[0]) * held.bin_hz

    # The span too, since a deep x dB point may lie beyond where the β% search was content.
    if "interference" not in measurement.flags:
        span = sweeping.span
        own_bins = slice(min(own_bins.start, span.start), max(own_bins.stop, span.stop))
    power = held.power[own_bins]
    end_bins = max(1, len(power) // 16)
    foot = min(power[:end_bins].mean(), power[-end_bins:].mean())
    headroom_db = _ratio_db(power.max(), foot) - _X_DB_MARGIN_DB

    def edges_hz(x_db: float) -> tuple[float, float] | None:
        found = x_db_edges(power, x_db) if x_db <= headroom_db else None
        if found is None:
            return None
        return held.offset_hz(own_bins.start + found[0]), held.offset_hz(own_bins.start + found[1])

    measurement.x_db = [
        XDbWidth(x_db, edges_hz(x_db), tally.as_spread(held.bin_hz))
        for x_db, tally in zip(channel.x_db, sweeping.statistics.x_db_widths, strict=True)
    ]


def _ratio_db(peak: float, floor: float) -> float:
    return 10 * math.log10(peak / max(floor, peak / _HIGHEST_SNR))
