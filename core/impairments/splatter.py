"""Finds the power beside a band that an amplifier made from the signal inside it.

An amplifier's distortion is a function of its input's envelope, so it can be predicted from the
signal in the band. Noise and other stations cannot. Each block of frequencies is fitted on its own,
which allows for an amplifier with memory, whose splatter differs between the two sides.
"""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import moving_mean, power_of
from bandwarden.core.channel.impairments import Curve, Splatter

from .regression import Regression
from .segment_spectrum import Band, SegmentSpectrum, envelope_power, to_bins, to_samples

_BLOCKS_PER_BAND = 8
_SPAN_BANDS = 5  # distortion of the fifth order is five times as wide as its source
_BLOCKS = _BLOCKS_PER_BAND * _SPAN_BANDS
# The predictors are the signal times these powers of its envelope's power. They give distortion of
# the third order, something like clipping, and distortion of the fifth order.
_EXPONENTS = np.array([1, 0.5, 2], np.float32)[:, None]
_FEWEST_BLOCK_BINS = 4
_MOST_SCALE = 1e5  # the fifth power of this still fits single precision
_LEAST_SHARE = 0.12  # a neighbor whose skirt reaches into the band may seem this predictable
_IMPULSE_OVER_MEDIAN = 30  # noise exceeds its median power by this factor once in 10^9 samples
_IMPULSE_SAMPLES = 4 * _SPAN_BANDS  # how long an impulse rings in the band


class SplatterTest:
    """Collects IQ segments of one emission, whose main part lies in `band`."""

    def __init__(self, band: Band) -> None:
        self._band, self._block_hz = band, band.width_hz / _BLOCKS_PER_BAND
        self._unit = self._inside_power = 0.0
        self._regression = Regression(_BLOCKS, len(_EXPONENTS))
        middles = np.arange(_BLOCKS) - (_BLOCKS - 1) / 2
        self._offsets_hz = band.middle_hz + middles * self._block_hz
        self._is_beside = np.abs(middles) > _BLOCKS_PER_BAND / 2

    def add(self, segment: SegmentSpectrum) -> None:
        block_bins = int(self._block_hz / segment.bin_hz)
        if block_bins < _FEWEST_BLOCK_BINS:
            return
        bins, _ = segment.around(self._band.middle_hz, _SPAN_BANDS * self._band.width_hz + 1)
        lowest = len(bins) / 2 + (self._offsets_hz - self._band.middle_hz) / segment.bin_hz
        starts = np.ceil(lowest - self._block_hz / segment.bin_hz / 2).astype(int)
        blocks = (starts[:, None] + np.arange(block_bins)).clip(0, len(bins) - 1)
        first, last = blocks[~self._is_beside][[0, -1], [0, -1]]
        inside = np.zeros_like(bins)
        inside[first : last + 1] = bins[first : last + 1]
        # All segments share one scale, because the distortion depends on the absolute amplitude.
        self._unit = (
            self._unit or segment.amplitude * float(np.sqrt(power_of(inside).sum())) + 1e-15
        )
        scale = np.float32(min(segment.amplitude / self._unit, _MOST_SCALE))
        bins, inside = bins * scale, inside * scale
        signal = to_samples(inside)
        beside = to_samples(bins - inside)
        is_kept = _is_free_of_impulses(signal, beside)
        signal *= is_kept
        self._inside_power += float(power_of(inside).sum())
        predictors = to_bins(signal * envelope_power(signal) ** _EXPONENTS)
        received = bins if is_kept.all() else to_bins(beside * is_kept)
        self._regression.add(received[blocks], predictors[:, blocks].swapaxes(0, 1))

    def share(self) -> Curve | None:
        """Return the predictable share of the power at each offset, or None if there is none."""
        shares = self._regression.fit().share * self._is_beside
        shares[shares < _LEAST_SHARE] = 0
        return Curve(self._offsets_hz, shares) if shares.any() else None

    def splatter(self) -> Splatter | None:
        if (share := self.share()) is None:
            return None
        density = share.values * self._regression.power / (self._inside_power * self._block_hz)
        return Splatter(share, Curve(self._offsets_hz, density))


def _is_free_of_impulses(signal: Iq, beside: Iq) -> NDArray[np.bool_]:
    """Mark the samples without an impulse, which would be coherent across the whole spectrum.

    Unlike splatter, an impulse is stronger beside the band than in it.
    """
    power = power_of(beside)
    is_impulse = (power > _IMPULSE_OVER_MEDIAN * np.median(power[::7])) & (power > power_of(signal))
    if not is_impulse.any():
        return np.asarray(~is_impulse)
    return np.asarray(moving_mean(is_impulse.astype(np.float32), 2 * _IMPULSE_SAMPLES) < 1e-3)
