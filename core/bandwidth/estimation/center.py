"""Estimates an emission's offset from its licensed frequency."""

import math
from dataclasses import dataclass

import numpy as np

from bandwarden.core.bandwidth.cleaning.lines import CARRIER_PROMINENCE, find_lines, line_position
from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.symmetry import is_symmetric
from bandwarden.core.bandwidth.thresholds import FREQUENCY_ERROR
from bandwarden.core.spectrum.trace import center_of_power

from .estimate import Estimate

_MULTIPATH_SHIFT = 0.01  # of the width, by which a path may shift the center of power (empirical)
_LINE_UNCERTAINTY_BINS = 0.03  # of a line's position, even without noise (empirical)
_HIGHEST_LOW_TONE_HZ = 1000.0  # a sideband's audio starts no further than this from its carrier


@dataclass(frozen=True)
class Center:
    """An emission's frequency offset and its uncertainty."""

    offset_hz: float
    range_hz: tuple[float, float] | None
    """The range in which the true offset may lie, or None if it is unbounded."""


def find_center(detection: Detection, emission: Emission, estimate: Estimate) -> Center:
    spectrum = detection.spectrum
    channel, trace = spectrum.channel, spectrum.trace("average")
    midpoint_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
    if not emission.attribution.is_own or estimate.high_hz is None:
        return Center(midpoint_hz, None)
    edge_uncertainty_hz = max(estimate.high_hz - estimate.hz, estimate.hz - estimate.low_hz) / 2
    edge_uncertainty_hz += trace.bin_hz / 2
    if (carrier_hz := channel.carrier_offset_hz) is not None:
        return _of_sideband(detection, estimate, carrier_hz, edge_uncertainty_hz)
    if not is_symmetric(spectrum):
        return Center(midpoint_hz, None)
    if carrier := _of_carrier(detection, midpoint_hz, nominal_hz=0):
        return carrier
    edges = trace.position(estimate.lower_edge_hz), trace.position(estimate.upper_edge_hz)
    balance_hz = trace.offset_hz(center_of_power(detection.average.power, *edges))
    offset_hz, uncertainty_hz = midpoint_hz, abs(balance_hz - midpoint_hz) + edge_uncertainty_hz
    if spectrum.splatter_share is not None:  # splatter on one side moves only that edge
        offset_hz = trace.offset_hz(emission.extent.axis)
        uncertainty_hz = abs(balance_hz - offset_hz) + edge_uncertainty_hz
    if channel.trace == "max_hold":
        # Speech swings a carrier unevenly, but leaves its mean frequency unchanged.
        offset_hz = balance_hz
        if all(side.ending is Ending.FLOOR for side in emission.extent.sides):
            share = _MULTIPATH_SHIFT + spectrum.scatter() / 4
            uncertainty_hz = min(uncertainty_hz, share * estimate.hz + trace.bin_hz / 4)
    return Center(offset_hz, (offset_hz - uncertainty_hz, offset_hz + uncertainty_hz))


def _of_carrier(detection: Detection, expected_hz: float, nominal_hz: float) -> Center | None:
    """Return the center from the carrier's line, if the class has one and it is unambiguous."""
    spectrum, lines = detection.spectrum, find_lines(detection.spectrum)
    trace = spectrum.trace("average")
    is_near = np.abs(lines.bins - trace.position(expected_hz)) <= FREQUENCY_ERROR * spectrum.bn_bins
    (near,) = np.nonzero(is_near & (lines.prominences > CARRIER_PROMINENCE))
    if spectrum.channel.settings.carrier != "always" or not len(near):
        return None
    strongest = near[lines.powers[near].argmax()]
    if (lines.powers[near] > lines.powers[strongest] / 2).sum() > 1:
        return None
    line = int(lines.bins[strongest])
    offset_hz = trace.offset_hz(line_position(spectrum, line)) - nominal_hz
    uncertainty_hz = (_LINE_UNCERTAINTY_BINS + 2 / lines.prominences[strongest]) * trace.bin_hz
    uncertainty_hz += (
        2 * spectrum.scatter() / math.sqrt(lines.prominences[strongest]) * trace.bin_hz
    )
    return Center(offset_hz, (offset_hz - uncertainty_hz, offset_hz + uncertainty_hz))


def _of_sideband(
    detection: Detection, estimate: Estimate, carrier_hz: float, uncertainty_hz: float
) -> Center:
    """Return the center of a sideband, whose suppressed carrier lies outside its near edge."""
    is_upper = carrier_hz < 0
    near_edge_hz = estimate.lower_edge_hz if is_upper else estimate.upper_edge_hz
    if carrier := _of_carrier(detection, near_edge_hz, carrier_hz):
        return carrier
    # Speech starts at a low audio frequency, but keyed tones may lie anywhere in the band.
    channel = detection.spectrum.channel
    gap_hz = max(_HIGHEST_LOW_TONE_HZ, channel.necessary_bandwidth_hz - estimate.low_hz)
    at_edge_hz = near_edge_hz - carrier_hz
    middle_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
    if is_upper:
        lowest, highest = at_edge_hz - gap_hz - uncertainty_hz, at_edge_hz + uncertainty_hz
    else:
        lowest, highest = at_edge_hz - uncertainty_hz, at_edge_hz + gap_hz + uncertainty_hz
    return Center(min(max(middle_hz, lowest), highest), (lowest, highest))
