"""Estimates an emission's β% bandwidth, and the confidence interval that decides the verdict.

The lower bound counts only power that is certainly the licensee's, above the highest floor that the
trace allows. The upper bound counts all power that may be the licensee's, above the lowest.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.symmetry import is_mirrored, is_symmetric, outweighs
from bandwarden.core.bandwidth.thresholds import TAIL_SHARE
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import quantile
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from .integral import Figures, Integral

Method = Literal[
    "beta_corrected",
    "beta_bounded",
    "beta_half_spectrum",
    "beta_neighbor_silent",
    "x_db",
    "x_db_half_spectrum",
    "b26",
]

_INTERPOLATION_BINS = 0.1  # the error of placing the edges between bins (empirical)
# The window gives a bare carrier this 99% bandwidth.
_CARRIER_WIDTH_BINS = 2 * NOISE_BANDWIDTH_BINS
_METHOD_ERROR = {"average": 0.005, "max_hold": 0.01}  # of the width (empirical)
# A sideband's quiet end holds only a few hisses, which the average cannot scale up.
_RARE_SOUNDS = 0.02  # of the width (empirical)
_LEAST_TOP = 3.0  # times the floor; a lower peak may be the receiver's passband ripple
_LOPSIDED = 0.08  # of the width, between the midpoint of the edges and the axis (empirical)
# A nominally symmetric emission is lopsided by up to this share of its width (empirical).
_ASYMMETRY = {"average": 0.02, "max_hold": 0.06}
# In necessary bandwidths, a lawful emission's edge is nearer than the first, and an adjacent
# station puts the other edge further out by the second. Both are empirical.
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
    """None if an edge may lie outside the trace, or under the noise or other energy."""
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

    def widened(self, down: float, up: float) -> Self:
        """Return the estimate with its bounds moved outward by these shares."""
        high_hz = self.high_hz and self.high_hz * (1 + up)
        return replace(self, low_hz=self.low_hz * (1 - down), high_hz=high_hz)

    def agrees_with(self, other: "Estimate") -> bool:
        highest_low = max(self.low_hz, other.low_hz)
        return all(high is None or high >= highest_low for high in (self.high_hz, other.high_hz))


def estimate_bandwidth(detection: Detection, emission: Emission) -> Estimate | None:
    spectrum, extent, attribution = detection.spectrum, emission.extent, emission.attribution
    figures = Integral(detection, emission).figures()
    if figures is None:
        return None
    method: Method = "beta_bounded" if attribution.has_neighbor else "beta_corrected"
    if is_mirrored(spectrum):
        most_low = _most_provable(detection, emission, figures)
        if attribution.possible_bins == extent.bins:
            figures, is_doubled = _with_symmetry(detection, emission, figures)
            method = "beta_half_spectrum" if is_doubled else method
        figures = replace(figures, low=min(figures.low, most_low))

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
    if spectrum.channel.trace == "max_hold" and not is_symmetric(spectrum):
        high += _RARE_SOUNDS * (upper - lower)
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


def _most_provable(detection: Detection, emission: Emission, figures: Figures) -> float:
    """Return a limit on the lower bound, in bins.

    If one edge is where a compliant emission's would be, the rest may be an adjacent station.
    """
    spectrum, (lower, upper) = detection.spectrum, figures.seen_edges
    reaches = spectrum.center - lower, upper - spectrum.center
    near, far, far_side = min(reaches), max(reaches), int(reaches[1] > reaches[0])
    has_neighbor = (
        emission.attribution.has_neighbor or emission.extent.sides[far_side].ending is Ending.VALLEY
    )
    overhang = _OVERHANG / 2 if has_neighbor else _OVERHANG
    is_abutted = near < _ONE_CHANNEL * spectrum.bn_bins and far - near > overhang * spectrum.bn_bins
    return 2 * near if is_abutted else math.inf


def _with_symmetry(
    detection: Detection, emission: Emission, figures: Figures
) -> tuple[Figures, bool]:
    """Double the clean half if the other is under a neighbor (SM.443-4, Annex 2 §4).

    Returns the bandwidth, and whether it was doubled.
    """
    spectrum, axis = detection.spectrum, emission.extent.axis
    lower, upper = figures.seen_edges
    tail = (
        float(emission.signal.power[emission.extent.bins].sum()) * spectrum.channel.beta_pct / 100
    )
    masked = [
        side.level * side.own_decay * (side.ending is Ending.VALLEY)
        for side in emission.extent.sides
    ]
    skew = (lower + upper) / 2 - axis
    is_lopsided = abs(skew) > _LOPSIDED * (upper - lower)
    is_masked = max(masked) > TAIL_SHARE * tail and outweighs(max(masked), min(masked))
    if not is_masked and not is_lopsided:
        return _with_clearer_side(detection, emission, figures, tail), False
    clean = masked.index(min(masked)) if is_masked else int(skew < 0)
    half = Integral(detection, emission, clean).figures()
    if half is None:
        return figures, False
    slack = _doubling_error(spectrum, half)
    low, high = half.low - slack, half.high + slack
    if not is_masked:  # nothing shows that the wider side belongs to another station
        # If noise alone could have moved an edge that far, the nearer edge is more likely right.
        may_be_noise = figures.low < half.edges[1] - half.edges[0]
        edges = half.edges if may_be_noise else figures.edges
        return replace(
            figures, edges=edges, low=min(figures.low, low), high=max(figures.high, upper - lower)
        ), False
    if high - low > figures.high - figures.low and not is_lopsided:
        return replace(figures, low=min(figures.low, half.edges[1] - half.edges[0])), False
    return replace(half, low=low, high=high), True


def _with_clearer_side(
    detection: Detection, emission: Emission, figures: Figures, tail: float
) -> Figures:
    """Take the upper bound from one side, if a signal was subtracted from the other's skirt."""
    spectrum, (lower, upper) = detection.spectrum, figures.edges
    reach, uncertainty = (upper - lower) / 2, emission.signal.uncertainty
    doubts = [
        float(uncertainty[max(0, round(start)) : max(0, round(start + reach))].sum())
        for start in (lower - reach, upper)
    ]
    if max(doubts) < TAIL_SHARE * tail or not outweighs(max(doubts), min(doubts)):
        return figures
    half = Integral(detection, emission, doubts.index(min(doubts))).figures()
    if half is None:
        return figures
    slack = _doubling_error(spectrum, half)
    return replace(
        figures, edges=half.edges, low=min(figures.low, half.low), high=half.high + slack
    )


def _doubling_error(spectrum: ChannelSpectrum, half: Figures) -> float:
    """Return the error of doubling one side, in bins. AM's sidebands match even in a max hold."""
    is_am = spectrum.channel.settings.emission_class[0] == "A"
    asymmetry = _ASYMMETRY["average" if is_am else spectrum.channel.trace]
    return asymmetry * (half.edges[1] - half.edges[0]) + 1
