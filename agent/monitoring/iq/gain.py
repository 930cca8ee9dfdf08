"""Automatic gain control for one tuning."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat

_CHUNK_VALUES = 2**16
_FEWEST_CLIPPED = 8
_CLIPPED_SHARE = 2e-4  # of a chunk's values; fewer are impulses, which the meter discards
# The overdrive that is assumed when more than each share of the values is clipped.
_OVERDRIVE_DB = ((0.3, 12.0), (0.03, 6.0), (0.0, 0.0))
_HEADROOM_DB = 6.0
# A gain change discards samples and accumulated sweeps, so a small rise is not made.
_LEAST_RISE_DB = 4.0
# A gain ceiling is remembered for this much received time, because the strongest station may be off
# the air for a while.
_MEMORY_S = 600.0
# The RMS level of I or Q that equals four ADC steps. 16-bit samples are assumed to hold 12 bits.
_ENOUGH_DBFS = {"cu8": -30.0, "cs8": -30.0, "cs16": -54.0}
_LEVEL_STRIDE = 62  # even, so that only I is read and its DC offset does not count


class GainControl:
    """Chooses a gain from the received samples.

    The gain is the receiver's usual one, lowered where the ADC clips and raised where the samples
    use too few bits.
    """

    def __init__(self, gains_db: tuple[float, ...], usual_db: float, rate_hz: float) -> None:
        self.gain_db = self._usual_db = usual_db
        self._gains_db, self._rate_hz = gains_db, rate_hz
        self._ceilings: deque[tuple[float, float]] = deque()  # (gain in dB, time in s), both rising
        self._received_s = self._peak = self._clipped_share = 0.0
        self._shortfall_db = -math.inf

    @property
    def clips(self) -> bool:
        return self._clipped_share > 0

    def feed(self, raw: memoryview, sample_format: SampleFormat) -> None:
        """Update the peak, the clipped share and the level shortfall from a block of samples."""
        values = np.frombuffer(raw, sample_format.dtype)
        self._received_s += len(values) / 2 / self._rate_hz
        zero, scale = sample_format.zero, sample_format.full_scale
        highest, lowest = values.max(), values.min()
        peak = max(float(highest) - zero, zero - float(lowest))
        if not math.isfinite(peak):
            return
        self._peak = max(self._peak, peak / scale)
        if sample_format.may_be_rail(peak):
            on_rails = _chunks((values == highest) | (values == lowest))
            count = np.count_nonzero(on_rails, axis=1).max()
            if count > max(_FEWEST_CLIPPED, _CLIPPED_SHARE * on_rails.shape[1]):
                self._peak = max(self._peak, 1.0)
                self._clipped_share = max(self._clipped_share, count / on_rails.shape[1])
        if enough_dbfs := _ENOUGH_DBFS.get(sample_format.name):
            deviation = float(_chunks(values)[:, ::_LEVEL_STRIDE].std(axis=1).min())
            level = max(deviation, 0.5) / scale
            self._shortfall_db = max(self._shortfall_db, enough_dbfs - 20 * math.log10(level))

    def revise(self) -> bool:
        """Choose the gain from the samples fed since the last call. Returns whether it changed."""
        if not self._peak:
            return False
        ceiling_db = self.gain_db - 20 * math.log10(self._peak) - _HEADROOM_DB
        if self.clips:
            ceiling_db -= next(db for share, db in _OVERDRIVE_DB if self._clipped_share > share)
        wanted_db = max(self._usual_db, self.gain_db + self._shortfall_db)
        wanted_db = min(wanted_db, self._lowest_recent_ceiling_db(ceiling_db))
        step_db = max(
            (gain for gain in self._gains_db if gain <= wanted_db), default=self._gains_db[0]
        )
        changes = step_db < self.gain_db if self.clips else step_db >= self.gain_db + _LEAST_RISE_DB
        if changes:
            self.gain_db = step_db
        self._peak, self._clipped_share, self._shortfall_db = 0.0, 0.0, -math.inf
        return changes

    def _lowest_recent_ceiling_db(self, ceiling_db: float) -> float:
        """Record a gain ceiling, and return the lowest one of the last `_MEMORY_S`."""
        ceilings = self._ceilings
        while ceilings and ceilings[-1][0] >= ceiling_db:
            ceilings.pop()
        ceilings.append((ceiling_db, self._received_s))
        while ceilings[0][1] < self._received_s - _MEMORY_S:
            ceilings.popleft()
        return ceilings[0][0]


def _chunks(values: NDArray[Any]) -> NDArray[Any]:
    """Split the values into rows, so that a long block does not hide a burst or a pause."""
    count = max(1, len(values) // _CHUNK_VALUES)
    return values[: len(values) // (2 * count) * 2 * count].reshape(count, -1)
