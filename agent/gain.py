"""One tuning's gain: the receiver's usual one, less where it clips, more where bits run short."""

import math

import numpy as np

from ..core.spectrum.formats import SampleFormat

_RAIL = 0.99
_CLIPPED_SHARE = 2e-4  # of a block's values; fewer are impulses, which the meter leaves out
_OVERDRIVE_DB = ((0.3, 12.0), (0.03, 6.0), (0.0, 0.0))  # by the share on the rails
_HEADROOM_DB = 6.0
_LEAST_RISE_DB = 4.0  # a change costs samples and gathered sweeps, so it must be worth them
_MEMORY_S = 600.0  # of the strongest signal, which may be off the air for a while
# Of I or Q: four steps of the converter, taking 16-bit samples to hold 12 bits.
_ENOUGH_DBFS = {"cu8": -30.0, "cs8": -30.0, "cs16": -54.0}
_LEVEL_STRIDE = 62  # even, so that only I is read and its DC offset does not count


class GainControl:
    def __init__(self, gains_db: tuple[float, ...], usual_db: float) -> None:
        self.gain_db = self._usual_db = usual_db
        self._gains_db = gains_db
        self._ceiling_db, self._ceiling_expires_s = math.inf, -math.inf
        self._forget()

    @property
    def clips(self) -> bool:
        return self._clipped_share > _CLIPPED_SHARE

    def hear(self, raw: memoryview, sample_format: SampleFormat) -> None:
        values = np.frombuffer(raw, sample_format.dtype)
        zero, scale = sample_format.zero, sample_format.full_scale
        peak = max(float(values.max()) - zero, zero - float(values.min())) / scale
        if not math.isfinite(peak):
            return
        self._peak = max(self._peak, peak)
        if peak >= _RAIL:
            on_rails = (values >= zero + _RAIL * scale) | (values <= zero - _RAIL * scale)
            self._clipped_share = max(self._clipped_share, float(on_rails.mean()))
        if enough_dbfs := _ENOUGH_DBFS.get(sample_format.name):
            level = max(float(values[::_LEVEL_STRIDE].std()), 0.5) / scale
            self._shortfall_db = max(self._shortfall_db, enough_dbfs - 20 * math.log10(level))

    def revise(self, now_s: float) -> bool:
        """Choose by what was heard since the last call. Returns whether the gain has changed."""
        if not self._peak:
            return False
        ceiling_db = self.gain_db - 20 * math.log10(self._peak) - _HEADROOM_DB
        if self.clips:
            ceiling_db -= next(db for share, db in _OVERDRIVE_DB if self._clipped_share > share)
        if ceiling_db <= self._ceiling_db or now_s > self._ceiling_expires_s:
            self._ceiling_db, self._ceiling_expires_s = ceiling_db, now_s + _MEMORY_S
        wanted_db = min(self._ceiling_db, max(self._usual_db, self.gain_db + self._shortfall_db))
        step_db = max((g for g in self._gains_db if g <= wanted_db), default=self._gains_db[0])
        changes = step_db < self.gain_db if self.clips else step_db >= self.gain_db + _LEAST_RISE_DB
        if changes:
            self.gain_db = step_db
        self._forget()
        return changes

    def _forget(self) -> None:
        self._peak = self._clipped_share = 0.0
        self._shortfall_db = -math.inf
