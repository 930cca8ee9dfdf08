"""Tests emitters on excerpts of IQ, for what no spectrum can tell."""

from functools import lru_cache

import numpy as np

from bandwarden.core.baseband.excerpts import moving_mean, power_of
from bandwarden.core.impairments.impulse_trains import ImpulseTest
from bandwarden.core.impairments.intermodulation import ProductScreen
from bandwarden.core.impairments.segment_spectrum import Band, SegmentSpectrum, to_samples
from bandwarden.core.spectrum.formats import FORMATS, SampleFormat

from .band import Range
from .distortion import Distortion
from .excerpts import ExcerptStore
from .grouping import Group
from .pulses import Pulses
from .sighting import Sighting
from .views import Views

_TESTED_EXCERPTS = 2
_PRODUCT_SHARE = 0.5  # of the power over the noise; with less, a station is under the product
_ALTERNATION, _FEWEST_SHIFTS = -0.3, 6
_LEAST_PRESENT = 0.1  # of the emitter's power
_IMAGE_SHARE = 0.2  # lower, as what is left of an image may change its sign within the band
_ON_SHARE = 0.3  # of the peak power


class WaveformTests:
    """The tests of one interval. Ask in the order of `excerpt_of`, which saves FFTs."""

    def __init__(
        self,
        store: ExcerptStore,
        views: Views,
        sample_format: SampleFormat,
        has_impulses: bool,
        distortion: Distortion | None,
    ) -> None:
        self._store, self._views, self._has_impulses = store, views, has_impulses
        self._grid, rate_hz = views.grid, views.grid.bins * views.grid.bin_hz

        @lru_cache(_TESTED_EXCERPTS)
        def analyzed(number: int) -> tuple[SegmentSpectrum, ProductScreen]:
            raw, raw_format = store.raw(number), sample_format
            if distortion:  # as in the sweeps
                raw, raw_format = (
                    distortion.removed_from(raw, raw_format).tobytes(),
                    FORMATS["cf32"],
                )
            segment = SegmentSpectrum(raw, raw_format, rate_hz)
            return segment, ProductScreen(segment)

        @lru_cache(_TESTED_EXCERPTS)
        def pulses(number: int) -> Pulses | None:
            segment = analyzed(number)[0]
            return Pulses(segment, views.grid, views.floor) if segment.is_valid else None

        self._analyzed, self.pulses = analyzed, pulses

    def excerpts_with(self, bins: slice) -> list[int]:
        return self._store.with_emitter(bins)[:_TESTED_EXCERPTS]

    def excerpt_of(self, sighting: Sighting) -> int:
        return next(iter(self._store.with_emitter(self._bins(sighting))), 0)

    def is_intermodulation(self, sighting: Sighting) -> bool:
        """Whether the third-order products of the captured signals explain most of its power."""
        bins = self._bins(sighting)
        band, grid = self._band(bins), self._grid
        noise = float(self._views.floor[bins].sum()) * grid.bin_hz / grid.rbw_hz
        for number in self._store.with_emitter(bins)[:1]:
            segment, screen = self._analyzed(number)
            power = (
                float(power_of(segment.bins[segment.slice_of(band)]).sum()) * segment.amplitude**2
            )
            # An excerpt from one of the emitter's pauses holds only what lies under it.
            if segment.is_valid and power - noise > _LEAST_PRESENT * sighting.emitter.power:
                return screen.share_of_product(band) > _PRODUCT_SHARE * (1 - noise / power)
        return False

    def outlasts_image(self, sighting: Sighting) -> bool:
        """Whether what is here, after any subtraction of the image, is no copy of the mirror."""
        bins = self._bins(sighting)
        numbers = self._store.with_emitter(bins)
        if not numbers:
            return False
        segment, grid = self._analyzed(numbers[0])[0], self._grid
        own = np.arange(len(segment.bins))[segment.slice_of(self._band(bins))]
        mirror = segment.bins.take(2 * segment.index(0) - own, mode="wrap").conj()
        received, mirror = segment.bins[own].astype(complex), mirror.astype(complex)
        energy, mirror_energy = (float(np.vdot(each, each).real) for each in (received, mirror))
        # Two lines are always alike, so that only a small share proves anything.
        share = abs(np.vdot(mirror, received)) ** 2 / max(energy * mirror_energy, 1e-300)
        noise = float(self._views.floor[bins].sum()) * grid.bin_hz / grid.rbw_hz
        power = energy * segment.amplitude**2
        is_present = power - noise > max(_LEAST_PRESENT * sighting.emitter.power, noise)
        return bool(is_present and share < _IMAGE_SHARE * (1 - noise / power))

    def is_of_impulses(self, edges_hz: Range) -> bool:
        bins = self._bins_within(edges_hz)
        return self._finds_impulses(bins, self.excerpts_with(bins))

    def is_ever_steady(self, edges_hz: Range) -> bool:
        """Whether one of the excerpts with power here holds more than impulses."""
        bins = self._bins_within(edges_hz)
        return not all(self._finds_impulses(bins, [each]) for each in self.excerpts_with(bins))

    def alternate(self, lower: Group, upper: Group) -> bool:
        """Whether each has power when the other has none, many times over."""
        numbers = self._store.with_emitter(lower.main.bins)
        if not numbers:
            return False
        segment = self._analyzed(numbers[0])[0]
        bands = [self._band(each.bins) for each in (lower, upper)]
        widest_hz = max(band.width_hz for band in bands)
        one, other = (_power_in(segment, band, widest_hz) for band in bands)
        both = moving_mean(one + other, max(len(one) // 64, 1))
        is_on = both > _ON_SHARE * both.max()
        one, other = one[is_on], other[is_on]
        if len(one) < 8 * _FEWEST_SHIFTS or not (one.std() and other.std()):
            return False
        leader = np.sign(one - other)[np.abs(one - other) > (one + other).mean() / 2]
        shifts = int(np.count_nonzero(np.diff(leader)))
        least = min(_ALTERNATION, -5 / np.sqrt(max(shifts, 1) + len(one) / 4))
        return bool(shifts >= _FEWEST_SHIFTS and np.corrcoef(one, other)[0, 1] < least)

    def _finds_impulses(self, bins: slice, numbers: list[int]) -> bool:
        test = ImpulseTest(self._band(bins), self._band(bins))
        for number in numbers:
            test.add(self._analyzed(number)[0])
        return test.finds_impulses(self._has_impulses)

    def _bins(self, sighting: Sighting) -> slice:
        return self._bins_within(sighting.emitter.edges_hz)

    def _bins_within(self, edges_hz: Range) -> slice:
        first, last = (round(self._grid.position(hz)) for hz in edges_hz)
        return slice(max(first, 0), min(last + 1, self._grid.bins))

    def _band(self, bins: slice) -> Band:
        grid = self._grid
        return Band(*((at - 0.5 - grid.bins / 2) * grid.bin_hz for at in (bins.start, bins.stop)))


def _power_in(segment: SegmentSpectrum, band: Band, rate_hz: float) -> np.ndarray:
    bins, first = segment.around(band.middle_hz, rate_hz)
    inside = segment.slice_of(band)
    bins[: max(inside.start - first, 0)] = bins[inside.stop - first :] = 0
    return power_of(to_samples(bins))
