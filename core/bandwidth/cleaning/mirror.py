"""Removes the receiver's mirror image of a strong signal on the other side of its center."""

import math
from dataclasses import replace

import numpy as np

from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS, SLACK_SIGMAS
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power, quantile
from bandwarden.core.spectrum.window import CORRELATED_BINS

from .lines import find_lines

_POOREST_REJECTION = 50.0  # 17 dB; a receiver with a worse image is not allowed for
_SOURCE_OVER_CHANNEL = 20.0  # 13 dB, which leaves room for other power beside such an image
_SHAPE_MISMATCH = 0.1  # the share by which an image may differ from its scaled source (empirical)
_RATIO_DRIFT = 0.005  # of the image, because the rejection changes with frequency
_STRONG = 10  # shapes are compared within 10 dB of the top, where noise matters least
_FEWEST_LINES = 3  # two lines may match by chance


def without_image(spectrum: ChannelSpectrum) -> ChannelSpectrum | None:
    """Return the spectrum without the mirror image, or None if there is no image.

    An image rises and falls with its source in each bin of each sweep, which no other station does.
    The regression slope of the image on its source is the receiver's image ratio.
    """
    near = spectrum.around(1.5)
    if not (spectrum.mirrored[near] > _SOURCE_OVER_CHANNEL * spectrum.average[near]).any():
        return None
    tuning_spectrum = spectrum.channel_sweeps.tuning_spectrum
    size = len(tuning_spectrum.average)
    own = spectrum.first_bin + np.arange(len(spectrum))
    opposite = (size - own) % size
    source = tuning_spectrum.average[opposite]
    source_bins = near.start + np.flatnonzero(
        source[near] > _SOURCE_OVER_CHANNEL * tuning_spectrum.average[own[near]]
    )
    source_bins = source_bins[tuning_spectrum.variance[opposite[source_bins]] > 0]
    if not len(source_bins):
        return None
    variance, source_variance = (
        tuning_spectrum.variance[own[source_bins]],
        tuning_spectrum.variance[opposite[source_bins]],
    )
    slopes = tuning_spectrum.mirror_covariance[own[source_bins]] / source_variance
    # Weighted least squares gives most weight to the bins that hold little besides the image.
    unexplained = np.maximum(variance - slopes**2 * source_variance, _RATIO_DRIFT**2 * variance)
    weights = source_variance / unexplained.clip(min=1e-30 * source_variance)
    ratio = float(weights @ slopes / weights.sum())
    independent_averages = (
        (tuning_spectrum.compared_sweeps or tuning_spectrum.sweeps)
        * min(1, spectrum.channel_sweeps.framing.independent_share)
        / CORRELATED_BINS
    )
    deviation = 1 / math.sqrt(independent_averages * weights.sum())
    if ratio < DETECTION_SIGMAS * deviation:
        # Lines hardly vary, so compare the shapes instead, unless the slope rules out that ratio.
        highest = ratio + DETECTION_SIGMAS * deviation
        ratio = _ratio_of_like_shapes(tuning_spectrum.average[own[near]], source[near])
        ratio = ratio or _ratio_of_like_lines(spectrum)
        if ratio > highest:
            return None
    # A pulse also moves all bins together, but its spectrum is not a scaled copy of the other side.
    most = float((tuning_spectrum.average[own] / source.clip(min=1e-300)).min())
    if (
        not 0
        < ratio
        < min(1 / _POOREST_REJECTION, most + DETECTION_SIGMAS * deviation + _SHAPE_MISMATCH * most)
    ):
        return None
    ratio = min(ratio, most * (1 + SLACK_SIGMAS * spectrum.scatter()))
    image = ratio * spectrum.mirrored
    # The image beats with everything else in its bins.
    beats = np.sqrt(2 * image * (spectrum.average - image).clip(min=0)) * spectrum.scatter()
    share = _RATIO_DRIFT + min(deviation / ratio, _SHAPE_MISMATCH)
    return spectrum.without(image, share * image + beats)


def _ratio_of_like_shapes(power: Power, source: Power) -> float:
    strong = source > source.max() / _STRONG
    signal = power[strong] - quantile(power, 0.25)
    ratio = float(signal.sum() / source[strong].sum())
    mismatch = float(np.abs(signal - ratio * source[strong]).sum())
    return ratio if mismatch < _SHAPE_MISMATCH * signal.sum() else 0


def _ratio_of_like_lines(spectrum: ChannelSpectrum) -> float:
    """Return the ratio of lines to their mirrored counterparts, even on top of a station."""
    own, source = find_lines(spectrum), find_lines(replace(spectrum, average=spectrum.mirrored))
    _, in_own, in_source = np.intersect1d(own.bins, source.bins, return_indices=True)
    ratios = own.powers[in_own] / source.powers[in_source]
    if len(ratios) < _FEWEST_LINES:
        return 0
    ratio = float(np.median(ratios))
    is_alike = np.abs(ratios - ratio) < _SHAPE_MISMATCH * ratio
    return ratio if is_alike.sum() >= _FEWEST_LINES else 0
