"""Predicts the receiver's intermodulation from the signals that it captured, and subtracts it.

A product is recognized by its waveform, never by its frequency, so a station that shares a channel
with one remains after the subtraction.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Real, moving_mean, power_of
from bandwarden.core.channel.impairments import Curve

from .prediction import IMAGE, PREDICTORS, terms
from .regression import Regression
from .segment_spectrum import (
    TAPERED_SHARE,
    Band,
    SegmentSpectrum,
    envelope_power,
    into_bins,
    taper,
    to_samples,
)

# This is the third-order coefficient, times the envelope's usual power, of a receiver that
# compresses by 4 dB. A fit that needs more has found the channel's own signal instead.
_MOST_DISTORTION = 0.35
_LEAST_SHARE = 0.003  # of a channel's power; less does not move an edge
# A weight of 1 costs each predictor this many times the band's whole power. The predictors hold a
# faint copy of the channel's own station, which large weights would otherwise fit and subtract.
_PENALTIES = np.array([1.0, 1, 4, 4, 16, 16, 0, 4])
_WHITENING_BLOCKS = 32
_CURVE_BLOCKS_PER_BAND = 16
_FEWEST_BLOCK_BINS = 32


def _whitening(received: Iq) -> Real:
    """Return weights that favor the bins where a station covers the product least."""
    level = moving_mean(power_of(received), len(received) // _WHITENING_BLOCKS + 1)
    return np.asarray(1 / np.sqrt(level.clip(min=0) + np.float32(1e-20)))


class ProductScreen:
    """A quick test of one segment, whose cost is shared by all channels."""

    def __init__(self, segment: SegmentSpectrum) -> None:
        self._segment = segment

    @cached_property
    def _third_order(self) -> Iq:
        # Subtracting twice the mean power leaves out the part that only lowers the gain.
        samples = self._segment.new_samples()
        samples *= envelope_power(samples) - np.float32(2)
        return into_bins(samples)

    @cached_property
    def _conjugate_cube(self) -> Iq:
        conjugate = self._segment.new_samples().conj()
        conjugate *= conjugate * conjugate
        return into_bins(conjugate)

    def share_of_product(self, band: Band) -> float:
        """Return the share of the band's power that is a product.

        A receiver whose two mixers distort separately adds the cube of the conjugate.
        """
        bins, shares = self._segment.slice_of(band), []
        predictors = np.array([self._third_order[bins], self._conjugate_cube[bins]])
        # A fit judges chance by its first predictor, and either may have a line on a carrier.
        for ordered in (predictors, predictors[::-1]):
            regression = Regression(1, 2)
            regression.add(self._segment.bins[bins][None], ordered[None])
            fit = regression.fit()
            is_weak = np.abs(fit.weights).max() * self._segment.peakiness < _MOST_DISTORTION
            shares.append(float(fit.share[0] * is_weak))
            if not shares[-1]:
                break
        return min(shares)

    def finds_product(self, band: Band) -> bool:
        bins, regression = self._segment.slice_of(band), Regression(1, 1)
        received = self._segment.bins[bins]
        white = _whitening(received)
        regression.add((received * white)[None], (self._third_order[bins] * white)[None, None])
        fit = regression.fit()
        return bool(
            fit.share[0] > _LEAST_SHARE
            and abs(fit.weights[0, 0]) * self._segment.peakiness < _MOST_DISTORTION
        )


class Cancellation(NamedTuple):
    """IQ segments without the products, and the power density of what was subtracted."""

    runs: list[Iq]
    products: Curve


def fit_products(segments: Sequence[SegmentSpectrum], bands: Sequence[Band]) -> dict[Band, Iq]:
    """Return the weights of the predictors for each band in which they find a product.

    Unlike the screen, this predicts only from signals outside the bands, so the channel's own
    station cannot pass for a product.
    """
    regressions = [Regression(1, len(_PENALTIES)) for _ in bands]
    images = [Regression(1, 1) for _ in bands]
    unit = _strongest(segments) if bands else 0
    for segment in segments if bands else ():
        places = [segment.slice_of(band) for band in bands]
        seen = [segment.bins[bins].copy() for bins in places]
        predictors = _predictors(segment, bands, unit)
        for received, rows, regression, image in zip(
            seen, predictors, regressions, images, strict=True
        ):
            white = _whitening(received)
            regression.add((received * white)[None], (rows * white)[None])
            image.add((received * white)[None], (rows[IMAGE] * white)[None, None])
    fitted = {}
    for band, regression, image in zip(bands, regressions, images, strict=True):
        fit, of_image = regression.fit(_PENALTIES), image.fit().share[0]
        least = max(_LEAST_SHARE, fit.least_share[0])
        if fit.share[0] - of_image > least and np.abs(fit.weights[0, :2]).max() < _MOST_DISTORTION:
            fitted[band] = fit.weights[0].astype(np.complex64)
    return fitted


def cancel(segments: Sequence[SegmentSpectrum], fitted: Mapping[Band, Iq]) -> Cancellation:
    """Subtract the fitted products in and around their bands."""
    bands = sorted(fitted, key=lambda band: band.middle_hz)
    weights = [fitted[band] for band in bands]
    rate_hz = segments[0].bin_hz * segments[0].size
    step_hz = min(band.width_hz for band in bands) / _CURVE_BLOCKS_PER_BAND
    borders_hz = np.arange(-rate_hz / 2, rate_hz / 2 + step_hz, step_hz)
    runs, density = [], np.zeros(len(borders_hz) - 1)
    unit = _strongest(segments)
    for segment in segments:  # predicting again takes less memory than keeping every prediction
        product = _received_part(_product(segment, bands, weights, unit), segment, step_hz)
        window, rim = taper(len(product)), round(TAPERED_SHARE / 2 * len(product)) + 1
        segment.free()
        remainder = segment.new_samples()
        remainder -= to_samples(product)
        remainder *= np.float32(segment.amplitude) / window
        runs.append(remainder[rim:-rim])
        sums = np.cumsum(power_of(product), dtype=float) * segment.amplitude**2
        offsets_hz = (np.arange(len(sums)) - len(sums) // 2) * segment.bin_hz
        density += np.diff(np.interp(borders_hz, offsets_hz, sums)) / step_hz / len(segments)
    return Cancellation(runs, Curve(borders_hz[1:] - step_hz / 2, density))


def _received_part(product: Iq, segment: SegmentSpectrum, block_hz: float) -> Iq:
    """Lower the prediction at the frequencies where the segment does not hold all of it.

    Outside the bands of the fit, the higher orders have skirts that the receiver may never have
    made. Subtracting those would add them.
    """
    bins = max(round(block_hz / segment.bin_hz), _FEWEST_BLOCK_BINS)
    common = moving_mean((product.conj() * segment.bins).real, bins)
    predicted = moving_mean(power_of(product), bins).clip(min=1e-30)
    # Up to twice the part that is there can be subtracted without raising the power.
    return np.asarray(product * (2 * common / predicted).clip(0, 1), np.complex64)


def _product(
    segment: SegmentSpectrum, bands: Sequence[Band], weights: Sequence[Iq], unit: float
) -> Iq:
    """Return the spectrum of the products. Each bin uses the fit of the nearest band."""
    product = np.zeros(segment.size, np.complex64)
    middles_hz = np.array([band.middle_hz for band in bands])
    borders = [0, *map(segment.index, (middles_hz[1:] + middles_hz[:-1]) / 2), len(product)]
    places = [slice(max(start, 0), max(stop, 0)) for start, stop in pairwise(borders)]
    for term in terms(segment, bands, unit):
        for band, fitted, bins in zip(bands, weights, places, strict=True):
            part = term.bins[bins]
            product[bins] += (fitted[:PREDICTORS] @ term.weights) * part
            if tilt := fitted[PREDICTORS] * term.weights[0]:
                product[bins] += tilt * _positions(segment, band, bins.start, len(part)) * part
    return product


def _strongest(segments: Sequence[SegmentSpectrum]) -> float:
    return max(segment.amplitude * math.sqrt(segment.peakiness) for segment in segments)


def _predictors(segment: SegmentSpectrum, bands: Sequence[Band], unit: float) -> list[Iq]:
    """Return each band's predictors. The last allows for the product's delay or tilt."""
    places = [segment.slice_of(band) for band in bands]
    tables = [np.zeros((PREDICTORS + 1, at.stop - at.start), np.complex64) for at in places]
    for term in terms(segment, bands, unit):
        for row in np.flatnonzero(term.weights):
            for rows, bins in zip(tables, places, strict=True):
                rows[row] += term.weights[row] * term.bins[bins]
    for band, rows, bins in zip(bands, tables, places, strict=True):
        rows[PREDICTORS] = rows[0] * _positions(segment, band, bins.start, rows.shape[1])
    return tables


def _positions(segment: SegmentSpectrum, band: Band, first: int, count: int) -> Real:
    """Return the bins' distances from the middle of the band, in its widths, up to 1."""
    bins = np.arange(count, dtype=np.float32) + (first - segment.index(band.middle_hz))
    return np.asarray((bins * np.float32(segment.bin_hz / band.width_hz)).clip(-1, 1))
