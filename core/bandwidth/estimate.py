"""The best estimate of an emission's β% bandwidth, and the interval that the verdict rests on.

The low end counts only what is surely the licensee's, over the highest floor that the trace
allows. The high end counts all that may be the licensee's, over the lowest.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..spectrum.window import CORRELATED_BINS, NOISE_BANDWIDTH_BINS
from ._widths import beta_edges
from .attribution import Attribution
from .channel import Channel
from .extent import Ending, Extent
from .trace import Power, Trace

_Z_95 = 1.96
_INTERPOLATION_ERROR = 0.005
_CARRIER_WIDTH_RBW = 2.0  # what the window makes of a bare carrier's 99% bandwidth
_MASKED_REACH = 0.1  # necessary bandwidths of skirt that a valley or a MaxHold floor may hide
_LOPSIDED = 0.08  # of the width, between the edges' midpoint and the center of power
_CAPTURE_ROLL_OFF = 0.02  # of the capture, at each end, where the receiver shapes what is seen


@dataclass(frozen=True)
class Estimate:
    hz: float
    low_hz: float
    high_hz: float | None
    """None when an edge is out of sight or under other energy."""
    lower_edge_hz: float
    upper_edge_hz: float
    """Edges are offsets from the assigned frequency."""
    truncated: bool
    """The emission runs on past the capture, or past the span that was asked for."""
    bounded: bool
    """The span was cut at a valley to keep other energy out."""


def estimate_bandwidth(
    trace: Trace,
    channel: Channel,
    extent: Extent,
    attribution: Attribution,
    on_air_share: float,
    coarse: bool,
) -> Estimate | None:
    """None if nothing stands above the noise. `on_air_share` is the share of frames that count."""
    beta = channel.beta_pct / 100
    floor = extent.floor_level
    bins = attribution.possible_bins
    power = trace.power[bins]
    edges = beta_edges(power - floor, beta)
    if edges is None:
        return None
    width = edges[1] - edges[0]
    doubt = _Z_95 * _tail_deviation(trace, extent, power, floor, edges, on_air_share)

    low = min(width, _narrowest(trace, channel, extent, beta + doubt))
    blur = _CARRIER_WIDTH_RBW * NOISE_BANDWIDTH_BINS
    low = max(low - blur, 0) if coarse else math.sqrt(max(low**2 - blur**2, 0))
    high = _widest(trace, channel, extent, bins, floor, beta - doubt)

    lower, upper = bins.start + edges[0], bins.start + edges[1]
    margin = _CAPTURE_ROLL_OFF * len(trace.power)
    in_sight = (
        all(side.ending is not Ending.OPEN for side in extent.sides)
        and margin < lower
        and upper < len(trace.power) - margin
    )
    return Estimate(
        hz=width * trace.bin_hz,
        low_hz=low * trace.bin_hz * (1 - _INTERPOLATION_ERROR) if attribution.is_own else 0.0,
        high_hz=max(high, width) * trace.bin_hz * (1 + _INTERPOLATION_ERROR)
        if in_sight and high is not None
        else None,
        lower_edge_hz=trace.offset_hz(lower),
        upper_edge_hz=trace.offset_hz(upper),
        truncated=not in_sight,
        bounded=attribution.has_company and bins == extent.bins,
    )


def center_of_power(excess: Power, edges: tuple[float, float]) -> float:
    """In bins, counting only between the edges, where noise has little leverage."""
    inside = np.arange(max(0, math.floor(edges[0])), min(len(excess), math.ceil(edges[1]) + 1))
    weights = excess[inside].clip(min=0)
    return float(np.average(inside, weights=weights)) if weights.any() else sum(edges) / 2


def _width(excess: Power, beta: float) -> float | None:
    edges = beta_edges(excess, beta) if 0 < beta < 1 else None
    return max(edges[1] - edges[0], 0) if edges else None


def _tail_deviation(
    trace: Trace,
    extent: Extent,
    power: Power,
    floor: float,
    edges: tuple[float, float],
    on_air_share: float,
) -> float:
    """The standard deviation of the share of power that lies outside the edges."""
    index = np.arange(len(power))
    outside = (edges[0] - index + 0.5).clip(0, 1) + (index + 0.5 - edges[1]).clip(0, 1)
    tails = power * outside
    signal = (tails - floor * outside).clip(min=0) ** 2
    # The signal is averaged over its time on the air only, the noise over all the time.
    variance = CORRELATED_BINS * float(
        signal.sum() * trace.scatter(frame_share=on_air_share) ** 2
        + (tails**2 - signal).sum() * trace.scatter() ** 2
    )
    floor_bins = sum(side.level_bins for side in extent.sides)
    variance += (outside.sum() * floor * trace.scatter(floor_bins)) ** 2
    return math.sqrt(variance) / float((power - floor).sum())


def _narrowest(trace: Trace, channel: Channel, extent: Extent, beta: float) -> float:
    power = trace.power[extent.bins]
    floor = np.linspace(extent.lower.level, extent.upper.level, len(power))
    if trace.kind == "max_hold":  # at their peaks, signal and noise add in amplitude
        excess = (np.sqrt(power) - np.sqrt(floor)).clip(min=0) ** 2
    else:
        excess = power - floor
    edges = beta_edges(excess, beta) if beta < 1 else None
    if edges is None or edges[1] <= edges[0]:
        return 0
    width = edges[1] - edges[0]
    skew = abs(sum(edges) / 2 - center_of_power(excess, edges))
    if channel.symmetric and skew > _LOPSIDED * width:
        return width - 2 * skew  # twice the clean half: SM.443-4, Annex 2 §4
    return width


def _widest(
    trace: Trace, channel: Channel, extent: Extent, bins: slice, floor: float, beta: float
) -> float | None:
    # A plateau well above the rest of the capture may be the emission's own shoulder.
    lowest_floor = trace.median_power if floor > extent.least_rise * trace.median_power else floor
    excess = trace.power[bins] - lowest_floor
    masking = [side.level - floor for side in extent.sides if side.ending is Ending.VALLEY]
    if trace.kind == "max_hold":
        masking.append(floor)
    masked_bins = _MASKED_REACH * channel.necessary_bandwidth_hz / trace.bin_hz
    masked_share = max(0, sum(masking)) * masked_bins / float(excess.sum())
    if (width := _width(excess, beta - masked_share)) is not None:
        return width
    # Doubt exceeds β. Where both sides end in the noise, it is at least no wider than that.
    return len(excess) if all(side.ending is Ending.FLOOR for side in extent.sides) else None
