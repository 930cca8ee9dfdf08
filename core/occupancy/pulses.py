"""Tells from IQ which parts of the spectrum rise and fall together within a millisecond.

The subcarriers of one transmitter do, and so do the lobes of a pulse. Separate stations do not,
even if they key together.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bandwarden.core.baseband.excerpts import moving_mean, power_of
from bandwarden.core.impairments.segment_spectrum import SegmentSpectrum, taper
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.window import window

from .grid import Grid

_FRAME_S, _FEWEST_SUBBANDS = 60e-6, 32  # A frame is shorter than a symbol of LTE.
_LONGEST_PULSE_S = 1e-3
# A subband is compared with those from here to there on each side, which are outside the window's
# main lobe.
_NEAREST, _FURTHEST = 5, 16
_LEAST_SIGMAS = 4.0
_LEAST_PULSED, _MOST_LEFT = 0.2, 0.5  # of a part's power: in the pulses, and between them
_LEAST_CORRELATION = 0.3


class Pulses:
    """The power of one excerpt in wide subbands and short frames. Powers are sums over bins."""

    def __init__(self, segment: SegmentSpectrum, grid: Grid, floor: Power) -> None:
        rate_hz = grid.bins * grid.bin_hz
        size = max(1 << round(np.log2(_FRAME_S * rate_hz)), _FEWEST_SUBBANDS)
        self._subband_bins = grid.bins / size
        self.reach_bins = _FURTHEST * self._subband_bins
        """How far from a subband those that it is compared with lie."""
        power = _spectrogram(segment, size) * np.float32(grid.rbw_hz / grid.bin_hz)
        reach = round(_LONGEST_PULSE_S * rate_hz / size)
        # With the ends held, keying near an end is still a step, and not a pulse.
        held = np.pad(power, ((0, 0), (reach, reach)), "edge")
        mean, frames = held.mean(axis=1), power.shape[1]
        changes = (held - moving_mean(held, 2 * reach))[:, reach : reach + frames]
        self._changes = changes / np.maximum(mean, 1e-30)[:, None]
        self._beside = _beside(self._changes)
        is_loud = self._beside > 0
        self._pulsed = (changes * is_loud).sum(axis=1) / frames
        quiet = (power * ~is_loud).sum(axis=1) / np.maximum((~is_loud).sum(axis=1), 1)
        # Impulses lift the floor of the average, but not what lies between them.
        around = sliding_window_view(np.pad(quiet, _FURTHEST, "reflect"), 2 * _FURTHEST + 1)
        floors = np.interp(np.arange(size) * self._subband_bins, np.arange(grid.bins), floor)
        self._left = quiet - np.minimum(floors * self._subband_bins, np.median(around, axis=1))

    def explain(self, bins: slice, power: float) -> bool:
        """Whether a part with this power comes in the same pulses as the spectrum beside it."""
        own = self._subbands(bins)
        return bool(
            self._pulsed[own].sum() > _LEAST_PULSED * power
            and self._left[own].sum() < _MOST_LEFT * power
            and self.follows(bins)
        )

    def follows(self, bins: slice) -> bool:
        """Whether these bins rise and fall with those beside them, more than chance explains."""
        own, beside = (e[self._subbands(bins)].sum(axis=0) for e in (self._changes, self._beside))
        return bool(_correlation(own, beside) * np.sqrt(len(own)) > _LEAST_SIGMAS)

    def coincide(self, one: slice, other: slice) -> bool:
        """Whether the pulses in and around these two ranges of bins are the same."""
        courses = (
            (self._changes[own] + self._beside[own]).sum(axis=0)
            for own in map(self._subbands, (one, other))
        )
        return _correlation(*courses) > _LEAST_CORRELATION

    def _subbands(self, bins: slice) -> slice:
        first, last = (round(at / self._subband_bins) for at in (bins.start, bins.stop))
        return slice(max(first - 1, 0), last + 2)


def _spectrogram(segment: SegmentSpectrum, size: int) -> NDArray[np.float32]:
    """Return the power by subband and frame, so that a frame's sum is its mean power."""
    samples = segment.samples / taper(len(segment.samples))
    weights = window(size).astype(np.float32)
    weights *= np.float32(segment.amplitude / np.sqrt(size * (weights @ weights)))
    frames = sliding_window_view(samples - samples.mean(), size)[:: size // 2]
    power = power_of(np.fft.fftshift(np.fft.fft(frames * weights), 1))
    return np.ascontiguousarray(power.T, np.float32)


def _beside(changes: NDArray[np.float32]) -> NDArray[np.float32]:
    sums = np.pad(changes, ((_FURTHEST + 1, _FURTHEST), (0, 0))).cumsum(axis=0)

    def up_to(offset: int) -> NDArray[np.float32]:
        return sums[_FURTHEST + 1 + offset :][: len(changes)]

    return up_to(_FURTHEST) - up_to(_NEAREST - 1) + up_to(-_NEAREST) - up_to(-_FURTHEST - 1)


def _correlation(one: NDArray[np.float32], other: NDArray[np.float32]) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(one @ other / max(np.sqrt(float(one @ one) * float(other @ other)), 1e-30))
