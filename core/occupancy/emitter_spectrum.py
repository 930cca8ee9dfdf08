"""An emitter's average spectrum while on the air, which adds up over its sightings.

A short burst holds only a sample of the modulation, and its skirts are lost in the noise. The mean
of many bursts' widths keeps both errors, whereas the width of their summed spectra has neither.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.trace import Power

from .band import Range

_MOST_CELLS = 512
_RISE, _RISE_SIGMAS = 0.5, 5  # of the floor, and of its scatter; a skirt does not rise by both


@dataclass(frozen=True)
class EmitterSpectrum:
    """Levels are shares of the emitter's power per hertz, so that no calibration changes them."""

    start_hz: float
    """The lower end of the first cell."""
    cell_hz: float
    signal: NDArray[np.float32]
    """The level over the floor. It is not clipped at zero, so that noise cancels in a sum."""
    floor: float
    deviation: float
    """The standard deviation of the noise in one cell."""
    lobes_hz: Range
    """Where the emitter stood clear of the noise and of its neighbors."""
    rbw_hz: float
    beta_pct: float

    @property
    def stop_hz(self) -> float:
        return self.start_hz + self.cell_hz * len(self.signal)

    @property
    def lobes(self) -> slice:
        first, stop = (round((hz - self.start_hz) / self.cell_hz) for hz in self.lobes_hz)
        return slice(max(first, 0), min(stop, len(self.signal)))

    def hz(self, cell: float) -> float:
        return self.start_hz + (cell + 0.5) * self.cell_hz

    def shifted(self, hz: float) -> Self:
        lobes_hz = self.lobes_hz[0] + hz, self.lobes_hz[1] + hz
        return replace(self, start_hz=self.start_hz + hz, lobes_hz=lobes_hz)

    def without_neighbors(self) -> Self:
        """Return it with nothing beyond the valley before another emission, on each side."""
        signal, lobes = self.signal.copy(), self.lobes
        rise = max(_RISE * self.floor, _RISE_SIGMAS * self.deviation)
        for side in (signal[: lobes.start][::-1], signal[lobes.stop :]):
            is_other = side > np.minimum.accumulate(side).clip(min=0) + rise
            if is_other.any():
                side[side[: is_other.argmax()].argmin() :] = 0
        return replace(self, signal=signal)

    def mixed(self, other: Self, share: float) -> Self:
        """Return the sum of both, of whose energy `other` has this share."""
        finer = min(self, other, key=lambda each: each.cell_hz)
        start_hz, stop_hz = min(self.start_hz, other.start_hz), max(self.stop_hz, other.stop_hz)
        cell_hz = finer.cell_hz * math.ceil((stop_hz - start_hz) / finer.cell_hz / _MOST_CELLS)
        # The cells keep their places, because each interpolation would blur the sum again.
        start_hz = finer.start_hz - cell_hz * round((finer.start_hz - start_hz) / cell_hz)
        ends_hz = start_hz + cell_hz * np.arange(round((stop_hz - start_hz) / cell_hz) + 1)
        signal = (1 - share) * self._between(ends_hz) + share * other._between(ends_hz)
        return replace(
            self,
            start_hz=start_hz,
            cell_hz=cell_hz,
            signal=signal.astype(np.float32),
            floor=(1 - share) * self.floor + share * other.floor,
            deviation=math.hypot((1 - share) * self.deviation, share * other.deviation),
            lobes_hz=(
                min(self.lobes_hz[0], other.lobes_hz[0]),
                max(self.lobes_hz[1], other.lobes_hz[1]),
            ),
        )

    def _between(self, ends_hz: Power) -> Power:
        """Return the mean signal between each two of these frequencies."""
        own_hz = self.start_hz + self.cell_hz * np.arange(len(self.signal) + 1)
        below = np.concatenate([[0], np.cumsum(self.signal, dtype=float)]) * self.cell_hz
        return np.asarray(np.diff(np.interp(ends_hz, own_hz, below)) / np.diff(ends_hz))
