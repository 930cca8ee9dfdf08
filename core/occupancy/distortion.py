"""Learns from excerpts of IQ how the receiver makes its images and intermodulation.

A few weights hold for the whole captured band. A station has no part in them, so it remains when
the products on its frequency are subtracted.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from bandwarden.core.baseband.downconverter import Iq, fast_sizes
from bandwarden.core.baseband.excerpts import Real, power_of
from bandwarden.core.impairments.segment_spectrum import taper, to_bins, to_samples
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.trace import Power

from ._distortion import subtracted

_BLOCK_BINS, _FEWEST_SAMPLES = 16, 1024
_FITTED_EXCERPTS, _TRIED_EXCERPTS = 3, 5
_MOST_CREST = 25.0  # of the whitened power, where noise reaches about 14
_PARENT_SHARE = 0.01  # of the strongest block; a product is weaker, and only products are fitted
_MEMORY = 0.7  # the weight of earlier intervals in the fit
_RIDGE, _ROUNDS = 0.01, 3
_CHANGED_MISFIT = 100.0  # Chance gives three weights about 3.
_MOST_IMAGE, _MOST_COMPRESSION = 0.14, 0.2  # A fit that needs more has found a station instead.
_CLEARED, _FEWEST_CLEARED = 0.2, 4  # The subtraction must leave this share in this many blocks.
_KEPT_INTERVALS = 90  # without a product, after which the subtraction is no longer worth its time
# A receiver without products is fitted again after this many intervals, or at a rise of the power.
_REST_INTERVALS, _LOUDER = 6, 1.5
_CLEAR_IMAGE = 5.0  # times the noise
_IMAGE_MARGIN, _LEAST_LEFT = 2.0, 0.0003


class Distortion(NamedTuple):
    """The weights of z*, z|z|² and z|z|⁴ in the samples z, without DC and with 1 as full scale."""

    dc: complex = 0
    image: complex = 0
    third: complex = 0
    fifth: complex = 0
    image_left: float = 1
    """The share of an image's power that the subtraction may leave."""

    def removed_from(self, raw: bytes | memoryview, sample_format: SampleFormat) -> Iq:
        return subtracted(raw, sample_format, self.dc, self.image, self.third, self.fifth)


class DistortionFit:
    """The distortion of one tuning, which outlasts the receiver's visits to others."""

    def __init__(self) -> None:
        self.distortion: Distortion | None = None
        """None unless products have lately stood clear of the noise."""
        self._sums, self._idle_intervals = np.zeros((4, 4), complex), 0
        self._weights, self._image_left = np.zeros(3, complex), 1.0
        self._fitted_power = 0.0

    def update(self, excerpts: Sequence[bytes], sample_format: SampleFormat) -> None:
        """Take in one interval's excerpts."""
        self._idle_intervals += 1
        if self._idle_intervals > _KEPT_INTERVALS:
            self.distortion = None
        samples, weights = _loudest(excerpts, sample_format), self._weights
        loudest_power = float(power_of(samples[0]).mean()) if samples else 0.0
        is_due = self.distortion or self._idle_intervals % _REST_INTERVALS == 0
        if not is_due and loudest_power <= _LOUDER * self._fitted_power:
            return
        # The amplifier comes before the mixer, so its terms need the image's weight.
        for _ in range(1 if self._weights.any() else 2):
            analyzed = (_Excerpt(each, weights[0]) for each in samples)
            loudest = list(islice((e for e in analyzed if not e.has_impulse), _FITTED_EXCERPTS))
            if not loudest:
                return
            sums, weights = self._fitted(loudest)
        self._fitted_power = loudest_power
        image, third, fifth = weights.tolist()
        power = max(each.envelope_power for each in loudest)
        if not (
            abs(image) < _MOST_IMAGE and abs(third + fifth * power) * power < _MOST_COMPRESSION
        ):
            return
        self._sums, self._weights = sums, weights
        if sum(each.cleared_blocks(weights) for each in loudest) >= _FEWEST_CLEARED:
            self._idle_intervals = 0
        elif not self.distortion:
            return
        if len(left := np.concatenate([each.images_left(weights) for each in loudest])):
            self._image_left = float(np.clip(_IMAGE_MARGIN * np.median(left), _LEAST_LEFT, 1))
        dc = complex(np.mean([each.dc for each in loudest]))
        self.distortion = Distortion(dc, image, third, fifth, self._image_left)

    def _fitted(self, excerpts: Sequence["_Excerpt"]) -> tuple[np.ndarray, np.ndarray]:
        """Add to the earlier intervals, unless the receiver has changed since, as with its gain."""
        kept = _solved(excerpts, _MEMORY * self._sums, self._weights)
        fresh = _solved(excerpts, 0 * self._sums, 0 * self._weights)
        gain = sum(each.misfit(kept[1]) - each.misfit(fresh[1]) for each in excerpts)
        return fresh if gain > _CHANGED_MISFIT else kept


class _Excerpt:
    """The spectra of an excerpt and of the three terms of the distortion, in blocks of bins."""

    def __init__(self, samples: Iq, image: complex) -> None:
        window = taper(len(samples))
        self.dc = complex(np.mean(samples * window) / window.mean())
        samples = samples - np.complex64(self.dc)
        amplified = samples - np.complex64(image) * samples.conj()
        power = power_of(amplified)
        mean, square = float(power.mean()), float(np.square(power, dtype=float).mean())
        self.envelope_power = square / max(mean, 1e-30)
        # A station's own part in the odd orders only changes its gain, and must not be fitted.
        third, fifth = power - 2 * mean, power * power - 3 * square
        terms = samples, samples.conj(), amplified * third, amplified * fifth
        blocks = len(samples) // _BLOCK_BINS
        rows = np.array([to_bins(each * window)[: blocks * _BLOCK_BINS] for each in terms])
        rows = rows.reshape(4, blocks, _BLOCK_BINS).swapaxes(0, 1)
        # Double precision, but in parts to save memory
        parts = (each.astype(complex) for each in np.array_split(rows, 8))
        self._products = np.concatenate([each.conj() @ each.swapaxes(1, 2) for each in parts])
        self._received = self._products[:, 0, 0].real
        self._is_fitted = self._received < _PARENT_SHARE * self._received.max()
        whitened = rows[:, 0] / np.sqrt(self._received.clip(min=1e-30))[:, None]
        spikes = power_of(to_samples(whitened.ravel().astype(np.complex64)))
        self.has_impulse = bool(spikes.max() > _MOST_CREST * spikes.mean())
        """An impulse is in every block and in every term, so the fit would subtract it."""

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """Return the normal equations, in which a block counts less the more is left in it."""
        scales = self._is_fitted * _BLOCK_BINS / self._left(weights)
        return np.asarray(np.tensordot(scales, self._products, 1))

    def misfit(self, weights: np.ndarray) -> float:
        """Return the negative log-likelihood, for noise of an unknown level in each block."""
        return float(_BLOCK_BINS * np.log(self._left(weights)[self._is_fitted]).sum())

    def cleared_blocks(self, weights: np.ndarray) -> int:
        return int(np.sum(self._is_fitted & (self._left(weights) < _CLEARED * self._received)))

    def images_left(self, weights: np.ndarray) -> Power:
        """Return the share of each clear image that the subtraction leaves."""
        sources, left = self._products[:, 1, 1].real, self._left(weights)
        images = abs(weights[0]) ** 2 * sources
        is_image = self._is_fitted & (images > _CLEAR_IMAGE * np.median(left))
        common = self._products[is_image, 1] @ np.array([1, *-weights])
        by_chance = left[is_image] / _BLOCK_BINS
        return np.asarray((np.abs(common) ** 2 / sources[is_image] - by_chance) / images[is_image])

    def _left(self, weights: np.ndarray) -> Real:
        mix = np.array([1, *-weights])
        return np.asarray(
            (self._products.reshape(-1, 16) @ np.outer(mix.conj(), mix).ravel()).real.clip(
                min=1e-30
            )
        )


def _solved(
    excerpts: Sequence[_Excerpt], earlier: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sums and the weights. Each round leaves less in the products' blocks."""
    for _ in range(_ROUNDS):
        sums = earlier + sum(each.sums(weights) for each in excerpts)
        weights = np.linalg.solve(sums[1:, 1:] + _RIDGE * np.eye(3), sums[1:, 0])
    return sums, weights


def _loudest(excerpts: Sequence[bytes], sample_format: SampleFormat) -> list[Iq]:
    """Return those with the most power, which have the clearest products."""
    ranked = []
    for raw in excerpts:
        if (count := len(raw) // sample_format.sample_bytes) >= _FEWEST_SAMPLES:
            count = max(size for size in fast_sizes(count) if size <= count)
            whole = memoryview(raw)[: count * sample_format.sample_bytes]
            samples = Distortion().removed_from(whole, sample_format)
            # The upper bound keeps the fifth order finite, and also turns away what is no number.
            if (peak := np.abs(samples.view(np.float32)).max()) > 0 and peak < 1e3:
                ranked.append((float(np.vdot(samples, samples).real) / count, samples))
                ranked = sorted(ranked, key=lambda each: -each[0])[:_TRIED_EXCERPTS]
    return [samples for _, samples in ranked]
