"""Estimates an emission's β% bandwidth, and the confidence interval that decides the verdict.

The lower bound counts only power that is certainly the licensee's, above the highest floor that the
trace allows. The upper bound counts all power that may be the licensee's, above the lowest.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum.trace import Power, padded, quantile
from bandwarden.core.spectrum.window import CORRELATED_BINS, NOISE_BANDWIDTH_BINS

from .detection import Detection, Emission
from .side import Ending, Side

Method = Literal[
    "beta_corrected",
    "beta_bounded",
    "beta_half_spectrum",
    "beta_neighbor_silent",
    "x_db",
    "x_db_half_spectrum",
    "b26",
]
Edges = tuple[float, float]

_Z_95 = 1.96
_INTERPOLATION_BINS = 0.1
# The window's response is nearly Gaussian, with this variance in bins².
_WINDOW_VARIANCE = NOISE_BANDWIDTH_BINS**2 / (2 * math.pi)
# The window gives a bare carrier this 99% bandwidth.
_CARRIER_WIDTH_BINS = 2 * NOISE_BANDWIDTH_BINS
_SKIRT_UNCERTAINTY = 2.0  # the factor by which a hidden skirt may decay more slowly
_UNSEEN_REACH = 0.75  # necessary bandwidths
_UNSEEN_SIGMAS = 1.5
_METHOD_ERROR = {"average": 0.003, "max_hold": 0.005}  # of the width
_STEP = 1.5  # the ratio of distances over which a skirt's power is summed
_STEEP, _NEARLY_SQUARE, _SHALLOW = 0.25, 0.52, 0.8  # ratios of one such sum to the previous one
# This constant over burst duration times bandwidth is the share of power in the skirts of a sinc².
_SWITCHING = 0.4
_MOST_SWITCHING = 0.05
_SKIRT_SHARE = 0.05
_SKIRT_SIGMAS = 6
_LEAST_TOP = 3.0  # times the floor; a lower peak may be the receiver's passband ripple
_LOPSIDED = 0.08  # of the width, between the midpoint of the edges and the axis
_ASYMMETRY = {"average": 0.02, "max_hold": 0.06}  # of the width, for a nominally symmetric emission
_MASKING_SHARE = 0.1  # of β/2; a side with more power hidden at a valley is masked
# These are the near edge's distance, and how much further the far edge is, in necessary bandwidths.
_ONE_CHANNEL, _OVERHANG = 0.58, 0.7
# The receiver's filter distorts this share of the captured band at each end.
_CAPTURE_ROLL_OFF = 0.02


@dataclass(frozen=True)
class Estimate:
    """A bandwidth estimate, with its confidence interval from `low_hz` to `high_hz`."""

    lower_edge_hz: float
    upper_edge_hz: float
    """Edges are offsets from the middle of the licensed band."""
    low_hz: float
    high_hz: float | None
    """None if an edge lies outside the trace or under other energy."""
    method: Method
    truncated: bool = False
    """Whether the emission extends beyond the captured band or the requested span."""

    @property
    def hz(self) -> float:
        return self.upper_edge_hz - self.lower_edge_hz

    @property
    def relative_interval(self) -> float:
        """The width of the confidence interval as a share of the estimate."""
        return math.inf if self.high_hz is None else (self.high_hz - self.low_hz) / self.hz

    def agrees_with(self, other: "Estimate") -> bool:
        highest_low = max(self.low_hz, other.low_hz)
        return all(high is None or high >= highest_low for high in (self.high_hz, other.high_hz))


@dataclass(frozen=True)
class _Figures:
    """The edges and the confidence interval of a bandwidth, in bins."""

    edges: Edges
    low: float
    high: float


def estimate_bandwidth(detection: Detection, emission: Emission) -> Estimate | None:
    spectrum, extent, attribution = detection.spectrum, emission.extent, emission.attribution
    figures = _Integral(detection, emission).figures()
    if figures is None:
        return None
    method: Method = "beta_bounded" if attribution.has_neighbor else "beta_corrected"
    if spectrum.channel.settings.symmetric and attribution.possible_bins == extent.bins:
        figures, is_doubled = _with_symmetry(detection, emission, figures)
        method = "beta_half_spectrum" if is_doubled else method

    lower, upper = max(figures.edges[0], -0.5), min(figures.edges[1], len(spectrum) - 0.5)
    size = spectrum.channel_sweeps.layout.fft_size
    is_in_view = (
        all(side.ending is not Ending.OPEN for side in extent.sides)
        and _CAPTURE_ROLL_OFF * size < spectrum.first_bin + lower
        and spectrum.first_bin + upper < (1 - _CAPTURE_ROLL_OFF) * size
    )
    slack = _INTERPOLATION_BINS + _METHOD_ERROR[spectrum.channel.trace] * (upper - lower)
    low = min(figures.low, upper - lower) - slack
    if spectrum.channel.is_too_coarse(spectrum.channel_sweeps.rbw_hz):
        low -= _CARRIER_WIDTH_BINS
    elif spectrum.channel.trace == "average":
        low = math.sqrt(max(max(low, 0) ** 2 - _CARRIER_WIDTH_BINS**2, 0))
    high = max(figures.high, upper - lower) + slack
    trace = spectrum.trace(spectrum.channel.trace)
    above_floor = (detection.average.power / detection.floor.power)[extent.bins]
    is_clear = quantile(above_floor, 0.5) > _LEAST_TOP or above_floor.max() > 2 * _LEAST_TOP
    return Estimate(
        trace.offset_hz(lower),
        trace.offset_hz(upper),
        low_hz=max(low, 0) * trace.bin_hz if attribution.is_own and is_clear else 0.0,
        high_hz=high * trace.bin_hz if is_in_view and high < math.inf else None,
        method=method,
        truncated=not is_in_view,
    )


def _with_symmetry(
    detection: Detection, emission: Emission, figures: _Figures
) -> tuple[_Figures, bool]:
    """Double the clean half if the other is under a neighbor (SM.443-4, Annex 2 §4).

    Returns the bandwidth, and whether it was doubled.
    """
    spectrum, axis = detection.spectrum, emission.extent.axis
    lower, upper = figures.edges
    near, far = sorted((spectrum.center - lower, upper - spectrum.center))
    # If one edge is where a compliant emission's would be, the rest may be an adjacent station.
    overhang = _OVERHANG / 2 if emission.attribution.has_neighbor else _OVERHANG
    is_abutted = near < _ONE_CHANNEL * spectrum.bn_bins and far - near > overhang * spectrum.bn_bins
    most_low = 2 * near if is_abutted else math.inf
    figures = replace(figures, low=min(figures.low, most_low))

    tail = (
        float(emission.signal.power[emission.extent.bins].sum()) * spectrum.channel.beta_pct / 200
    )
    masked = [
        side.level * side.own_decay * (side.ending is Ending.VALLEY)
        for side in emission.extent.sides
    ]
    skew = (lower + upper) / 2 - axis
    is_lopsided = abs(skew) > _LOPSIDED * (upper - lower)
    is_masked = max(masked) > max(_MASKING_SHARE * tail, 4 * min(masked))
    if not is_masked and not is_lopsided:
        return figures, False
    clean = masked.index(min(masked)) if is_masked else int(skew < 0)
    half = _Integral(detection, emission, clean).figures()
    if half is None:
        return figures, False
    slack = _ASYMMETRY[spectrum.channel.trace] * (half.edges[1] - half.edges[0]) + 1
    low, high = min(half.low - slack, most_low), half.high + slack
    if not is_masked:  # nothing shows that the wider side belongs to another station
        # If noise alone could have moved an edge that far, the nearer edge is more likely right.
        may_be_noise = figures.low < half.edges[1] - half.edges[0]
        edges = half.edges if may_be_noise else figures.edges
        return _Figures(edges, min(figures.low, low), max(figures.high, upper - lower)), False
    if high - low > figures.high - figures.low and not is_lopsided:
        return replace(figures, low=min(figures.low, high)), False
    return _Figures(half.edges, low, high), True


class _Integral:
    """Integrates the noise-subtracted spectrum over the emission's extent.

    If a `clean` side is given (0 for the lower, 1 for the upper), it is used for both sides.
    """

    def __init__(self, detection: Detection, emission: Emission, clean: int | None = None) -> None:
        self._spectrum, self._floor = detection.spectrum, detection.floor
        self._emission, self._clean = emission, clean
        self._beta = self._spectrum.channel.beta_pct / 100

    def figures(self) -> _Figures | None:
        signal, extent, attribution = (
            self._emission.signal,
            self._emission.extent,
            self._emission.attribution,
        )
        unseen = min(self._slow_skirts_share(), self._beta / 2)
        edges = self._edges(signal.power, extent.bins, self._beta - 0.75 * unseen, own_share=None)
        if edges is None:
            return None
        uncertainty = _Z_95 * self._tail_deviation(edges, extent.bins)
        narrowest = self._edges(
            signal.least,
            attribution.sure_bins,
            self._beta + uncertainty + self._switching_share(edges),
            0,
        )
        widest = self._edges(
            signal.most, attribution.possible_bins, self._beta - uncertainty - unseen, 1
        )
        high = math.inf
        if widest:
            high = widest[1] - widest[0]
        elif all(side.ending is Ending.FLOOR for side in extent.sides):
            # The uncertainty exceeds β, but the emission is no wider than what stands above the
            # noise.
            bins = attribution.possible_bins
            high = bins.stop - bins.start + sum(side.own_decay for side in extent.sides)
        high = max(high, self._unseen_reach(edges), self._floor.plateau_bins)
        return _Figures(edges, narrowest[1] - narrowest[0] if narrowest else 0, high)

    def _switching_share(self, edges: Edges) -> float:
        """Return the share of power that abrupt on/off switching may put outside the edges.

        That power is not due to the modulation.
        """
        spectrum = self._spectrum
        statistics, framing = spectrum.statistics, spectrum.channel_sweeps.framing
        if spectrum.channel.settings.carrier == "always" or not statistics.onsets.total:
            return 0
        frames = statistics.solid.sweeps * framing.sweep_samples / framing.fft_size
        # The window makes a burst seem up to a third of a frame longer.
        burst_frames = max(frames / statistics.onsets.total - 1 / 3, 0.1)
        return min(_SWITCHING / (burst_frames * (edges[1] - edges[0])), _MOST_SWITCHING)

    def _slow_skirts_share(self) -> float:
        """Return the share of power that slowly decaying skirts hide under the noise.

        The spectrum of unshaped keying falls off as a power of the offset, and continues below the
        floor.
        """
        signal, extent = self._emission.signal, self._emission.extent
        unseen = 0.0
        for direction, side in zip((-1, 1), extent.sides, strict=True):
            outward = signal.power[round(extent.axis) :: direction]
            reach = side.distance + direction * (extent.middle - round(extent.axis))
            ends = [round(reach * _STEP**step) for step in (-4, -3, -2, -1)]
            if side.ending is not Ending.FLOOR or ends[0] < 4:
                continue
            inner, middle, outer = (float(outward[a:b].sum()) for a, b in pairwise(ends))
            if min(inner, middle, outer) <= 0 or inner > _SKIRT_SHARE * outward[:reach].sum():
                continue
            ratios = middle / inner, outer / middle
            variance = signal.variance[round(extent.axis) :: direction][ends[-2] : ends[-1]].sum()
            goes_on = outward[ends[-1] : reach].sum() > _STEEP * outer
            goes_on &= outer > _SKIRT_SIGMAS * math.sqrt(CORRELATED_BINS * variance)
            if goes_on and min(ratios) > _STEEP and max(ratios) < _SHALLOW:
                # The floor includes some of the skirt, which therefore looks steeper than an
                # inverse square.
                ratio = 1 / _STEP if ratios[0] > _NEARLY_SQUARE else math.sqrt(outer / inner)
                unseen += max(0, middle * ratio / (1 - ratio) - outward[ends[-2] : reach].sum())
        return unseen / max(float(signal.power[extent.bins].sum()), 1e-300)

    def _unseen_reach(self, edges: Edges) -> float:
        """Return the width that is possible if the noise could hide β of the power, or 0."""
        extent = self._emission.extent
        near = self._spectrum.around(_UNSEEN_REACH)
        first, stop = min(near.start, extent.bins.start), max(near.stop, extent.bins.stop)
        lower, upper = (side.next_lobe for side in extent.sides)
        first = max(first, extent.middle - lower.valley) if lower else first
        stop = min(stop, extent.middle + upper.valley + 1) if upper else stop
        deviation = self._tail_deviation(edges, slice(first, stop))
        return stop - first if _UNSEEN_SIGMAS * deviation > self._beta else 0

    def _edges(self, power: Power, bins: slice, beta: float, own_share: int | None) -> Edges | None:
        """Return the β% edges.

        `own_share` is how much of the level at each end is the emission's: 0 for none, 1 for all,
        or None to estimate it from the slopes.
        """
        if not 0 < beta < 1:
            return None
        if self._spectrum.channel.trace == "average":
            power = power - _WINDOW_VARIANCE / 2 * np.diff(padded(power, 1), 2)
        extent, middle = self._emission.extent, self._spectrum.middle_bin
        halves = power[bins.start : middle + 1][::-1], power[middle : bins.stop]
        lower, upper = (
            _with_skirts(half, side, own_share)
            for half, side in zip(halves, extent.sides, strict=True)
        )
        whole, first = np.concatenate([lower[:0:-1], upper]), middle + 1 - len(lower)
        if self._clean is None:
            edges = beta_edges(whole, beta)
            return (first + edges[0], first + edges[1]) if edges and edges[1] > edges[0] else None
        axis = extent.axis - first
        distances = np.arange(max(axis, len(whole) - axis)) * (1 if self._clean else -1)
        half = np.interp(axis + distances, np.arange(len(whole)), whole, left=0, right=0)
        edges = beta_edges(np.concatenate([half[:0:-1], half]), beta)
        if edges is None or edges[1] <= edges[0]:
            return None
        reach = (edges[1] - edges[0]) / 2
        return extent.axis - reach, extent.axis + reach

    def _tail_deviation(self, edges: Edges, bins: slice) -> float:
        """Return the standard deviation of the share of power that lies outside the edges."""
        signal = self._emission.signal
        index = np.arange(bins.start, bins.stop)
        tails = (edges[0] - index + 0.5).clip(0, 1), (index + 0.5 - edges[1]).clip(0, 1)
        outside = tails[0] + tails[1] if self._clean is None else 2 * tails[self._clean]
        floor_deviation = self._floor.deviation + self._floor.ripple / 8
        variance = CORRELATED_BINS * float(outside**2 @ signal.variance[bins])
        variance += float(outside @ signal.noise[bins] * floor_deviation) ** 2
        variance += float(outside @ signal.uncertainty[bins] / 2) ** 2
        return math.sqrt(variance) / max(float(signal.power[bins].sum()), 1e-300)


def _with_skirts(half: Power, side: Side, own_share: int | None) -> Power:
    """Subtract the neighbor's skirt from one side, and add the emission's own hidden skirt.

    `half` is ordered from the middle outward.
    """
    inward = np.arange(len(half))[::-1]
    if len(half) <= side.distance:  # cut short at a dip
        return half - float(half[-1]) * np.exp(-inward / (len(half) / 4))
    if len(half) > side.distance + 1:
        return half
    if side.ending is Ending.OPEN:  # the level there may be noise
        return half - side.level * (own_share == 0)
    decay_factor = 1 if own_share is None else _SKIRT_UNCERTAINTY
    own_decay, other_decay = decay_factor * side.own_decay, decay_factor * side.other_decay
    if side.ending is Ending.VALLEY:
        # At the bottom of a valley the two slopes cancel.
        share = own_decay / (own_decay + other_decay) if own_share is None else own_share
        half = half - (1 - share) * side.level * np.exp(-inward / other_decay)
    else:
        share = 0.5 if own_share is None else own_share
    own_decay = min(own_decay, len(half) / 2)
    beyond = np.arange(1, 5 * own_decay + 1)
    return np.concatenate([half, share * side.level * np.exp(-beyond / own_decay)])
