"""One tuning's gain: the receiver's usual one, less where it clips, more where bits run short."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat

_SPAN_VALUES = 2**16
_FEWEST_CLIPPED = 8
_CLIPPED_SHARE = 2e-4  # of a span's values; fewer are impulses, which the meter leaves out
_OVERDRIVE_DB = ((0.3, 12.0), (0.03, 6.0), (0.0, 0.0))  # by the share on the rails
_HEADROOM_DB = 6.0
_LEAST_RISE_DB = 4.0  # a change costs samples and gathered sweeps, so it must be worth them
_MEMORY_S = 600.0  # of listening; the strongest station may be off the air for a while
# Of I or Q: four steps of the converter, taking 16-bit samples to hold 12 bits.
_ENOUGH_DBFS = {"cu8": -30.0, "cs8": -30.0, "cs16": -54.0}
_LEVEL_STRIDE = 62  # even, so that only I is read and its DC offset does not count


class GainControl:
    def __init__(self, gains_db: tuple[float, ...], usual_db: float, rate_hz: float) -> None:
        self.gain_db = self._usual_db = usual_db
        self._gains_db, self._rate_hz = gains_db, rate_hz
        self._ceilings: deque[tuple[float, float]] = deque()  # gain and time, both rising
        self._heard_s = self._peak = self._clipped_share = 0.0
        self._shortfall_db = -math.inf

    @property
    def clips(self) -> bool:
        return self._clipped_share > 0

    def hear(self, raw: memoryview, sample_format: SampleFormat) -> None:
        values = np.frombuffer(raw, sample_format.dtype)
        self._heard_s += len(values) / 2 / self._rate_hz
        zero, scale = sample_format.zero, sample_format.full_scale
        highest, lowest = values.max(), values.min()
        peak = max(float(highest) - zero, zero - float(lowest))
        if not math.isfinite(peak):
            return
        self._peak = max(self._peak, peak / scale)
        if _may_be_rail(peak, scale):
            on_rails = _spans((values == highest) | (values == lowest))
            count = np.count_nonzero(on_rails, axis=1).max()
            if count > max(_FEWEST_CLIPPED, _CLIPPED_SHARE * on_rails.shape[1]):
                self._peak = max(self._peak, 1.0)
                self._clipped_share = max(self._clipped_share, count / on_rails.shape[1])
        if enough_dbfs := _ENOUGH_DBFS.get(sample_format.name):
            deviation = float(_spans(values)[:, ::_LEVEL_STRIDE].std(axis=1).min())
            level = max(deviation, 0.5) / scale
            self._shortfall_db = max(self._shortfall_db, enough_dbfs - 20 * math.log10(level))

    def revise(self) -> bool:
        """Choose by what was heard since the last call. Returns whether the gain has changed."""
        if not self._peak:
            return False
        ceiling_db = self.gain_db - 20 * math.log10(self._peak) - _HEADROOM_DB
        if self.clips:
            ceiling_db -= next(db for share, db in _OVERDRIVE_DB if self._clipped_share > share)
        wanted_db = max(self._usual_db, self.gain_db + self._shortfall_db)
        wanted_db = min(wanted_db, self._lowest_of_late(ceiling_db))
        step_db = max((g for g in self._gains_db if g <= wanted_db), default=self._gains_db[0])
        changes = step_db < self.gain_db if self.clips else step_db >= self.gain_db + _LEAST_RISE_DB
        if changes:
            self.gain_db = step_db
        self._peak, self._clipped_share, self._shortfall_db = 0.0, 0.0, -math.inf
        return changes

    def _lowest_of_late(self, ceiling_db: float) -> float:
        ceilings = self._ceilings
        while ceilings and ceilings[-1][0] >= ceiling_db:
            ceilings.pop()
        ceilings.append((ceiling_db, self._heard_s))
        while ceilings[0][1] < self._heard_s - _MEMORY_S:
            ceilings.popleft()
        return ceilings[0][0]


def _spans(values: NDArray[Any]) -> NDArray[Any]:
    """A row for each, so that a long block dilutes neither a burst nor a pause."""
    count = max(1, len(values) // _SPAN_VALUES)
    return values[: len(values) // (2 * count) * 2 * count].reshape(count, -1)


def _may_be_rail(peak: float, full_scale: float) -> bool:
    """As the kernel has it: a narrower converter's rails lie just under a power of two."""
    fraction = math.frexp(peak)[0]
    return (fraction == 0.5 or fraction >= 63 / 64) and (peak >= 126 or full_scale == 1)
