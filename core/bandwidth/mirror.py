"""The receiver's mirror image of a strong signal on the other side of its center."""

import math

import numpy as np

from ..spectrum.window import CORRELATED_BINS
from .trace import Power, quantile
from .view import View

_POOREST_REJECTION = 50.0  # 17 dB
_SOURCE_OVER_CHANNEL = 20.0
_SIGMAS = 5
_SHAPE_MISMATCH = 0.1
_RATIO_DRIFT = 0.005  # of the image, as the rejection changes with frequency


def without_image(view: View) -> View | None:
    """None if no image is seen.

    An image rises and falls with its source in each bin of each sweep, which no other station
    does. The slope of the one on the other is the receiver's image ratio.
    """
    near = view.around(1.5)
    if not (view.mirrored[near] > _SOURCE_OVER_CHANNEL * view.average[near]).any():
        return None
    capture = view.sweeping.capture
    size = len(capture.average)
    own = view.first_bin + np.arange(len(view))
    opposite = (size - own) % size
    source = capture.average[opposite]
    telling = near.start + np.flatnonzero(
        source[near] > _SOURCE_OVER_CHANNEL * capture.average[own[near]]
    )
    telling = telling[capture.variance[opposite[telling]] > 0]
    if not len(telling):
        return None
    variance, source_variance = capture.variance[own[telling]], capture.variance[opposite[telling]]
    slopes = capture.mirror_covariance[own[telling]] / source_variance
    # Least squares, with most weight where little else is in the bin.
    unexplained = np.maximum(variance - slopes**2 * source_variance, _RATIO_DRIFT**2 * variance)
    weights = source_variance / unexplained.clip(min=1e-30 * source_variance)
    ratio = float(weights @ slopes / weights.sum())
    looks = (
        (capture.compared_sweeps or capture.sweeps)
        * min(1, view.sweeping.framing.novelty)
        / CORRELATED_BINS
    )
    deviation = 1 / math.sqrt(looks * weights.sum())
    if ratio < _SIGMAS * deviation:
        # Lines hardly vary, so their shape has to tell, unless the slope has ruled it out.
        highest = ratio + _SIGMAS * deviation
        ratio = _ratio_of_like_shapes(capture.average[own[near]], source[near])
        if ratio > highest:
            return None
    # A pulse also moves all bins together, but its spectrum is not the other side's, scaled.
    most = float((capture.average[own] / source.clip(min=1e-300)).min())
    if not 0 < ratio < min(1 / _POOREST_REJECTION, most + _SIGMAS * deviation + 0.1 * most):
        return None
    ratio = min(ratio, most * (1 + 3 * view.scatter()))
    image = ratio * view.mirrored
    # The image beats with all else in its bins.
    beats = np.sqrt(2 * image * (view.average - image).clip(min=0)) * view.scatter()
    share = _RATIO_DRIFT + min(deviation / ratio, _SHAPE_MISMATCH)
    return view.without(image, share * image + beats)


def _ratio_of_like_shapes(power: Power, source: Power) -> float:
    strong = source > source.max() / 10
    excess = power[strong] - quantile(power, 0.25)
    ratio = float(excess.sum() / source[strong].sum())
    mismatch = float(np.abs(excess - ratio * source[strong]).sum())
    return ratio if mismatch < _SHAPE_MISMATCH * excess.sum() else 0
