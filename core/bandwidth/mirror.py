"""The receiver's mirror image of a strong signal on the other side of its center."""

import math

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power, quantile
from bandwarden.core.spectrum.window import CORRELATED_BINS

_POOREST_REJECTION = 50.0  # 17 dB
_SOURCE_OVER_CHANNEL = 20.0
_SIGMAS = 5
_SHAPE_MISMATCH = 0.1
_RATIO_DRIFT = 0.005  # of the image, as the rejection changes with frequency


def without_image(spectrum: ChannelSpectrum) -> ChannelSpectrum | None:
    """None if no image is seen.

    An image rises and falls with its source in each bin of each sweep, which no other station
    does. The slope of the one on the other is the receiver's image ratio.
    """
    near = spectrum.around(1.5)
    if not (spectrum.mirrored[near] > _SOURCE_OVER_CHANNEL * spectrum.average[near]).any():
        return None
    tuning_spectrum = spectrum.channel_sweeps.tuning_spectrum
    size = len(tuning_spectrum.average)
    own = spectrum.first_bin + np.arange(len(spectrum))
    opposite = (size - own) % size
    source = tuning_spectrum.average[opposite]
    telling = near.start + np.flatnonzero(
        source[near] > _SOURCE_OVER_CHANNEL * tuning_spectrum.average[own[near]]
    )
    telling = telling[tuning_spectrum.variance[opposite[telling]] > 0]
    if not len(telling):
        return None
    variance, source_variance = (
        tuning_spectrum.variance[own[telling]],
        tuning_spectrum.variance[opposite[telling]],
    )
    slopes = tuning_spectrum.mirror_covariance[own[telling]] / source_variance
    # Least squares, with most weight where little else is in the bin.
    unexplained = np.maximum(variance - slopes**2 * source_variance, _RATIO_DRIFT**2 * variance)
    weights = source_variance / unexplained.clip(min=1e-30 * source_variance)
    ratio = float(weights @ slopes / weights.sum())
    independent_averages = (
        (tuning_spectrum.compared_sweeps or tuning_spectrum.sweeps)
        * min(1, spectrum.channel_sweeps.framing.novelty)
        / CORRELATED_BINS
    )
    deviation = 1 / math.sqrt(independent_averages * weights.sum())
    if ratio < _SIGMAS * deviation:
        # Lines hardly vary, so their shape has to tell, unless the slope has ruled it out.
        highest = ratio + _SIGMAS * deviation
        ratio = _ratio_of_like_shapes(tuning_spectrum.average[own[near]], source[near])
        if ratio > highest:
            return None
    # A pulse also moves all bins together, but its spectrum is not the other side's, scaled.
    most = float((tuning_spectrum.average[own] / source.clip(min=1e-300)).min())
    if not 0 < ratio < min(1 / _POOREST_REJECTION, most + _SIGMAS * deviation + 0.1 * most):
        return None
    ratio = min(ratio, most * (1 + 3 * spectrum.scatter()))
    image = ratio * spectrum.mirrored
    # The image beats with all else in its bins.
    beats = np.sqrt(2 * image * (spectrum.average - image).clip(min=0)) * spectrum.scatter()
    share = _RATIO_DRIFT + min(deviation / ratio, _SHAPE_MISMATCH)
    return spectrum.without(image, share * image + beats)


def _ratio_of_like_shapes(power: Power, source: Power) -> float:
    strong = source > source.max() / 10
    signal = power[strong] - quantile(power, 0.25)
    ratio = float(signal.sum() / source[strong].sum())
    mismatch = float(np.abs(signal - ratio * source[strong]).sum())
    return ratio if mismatch < _SHAPE_MISMATCH * signal.sum() else 0
