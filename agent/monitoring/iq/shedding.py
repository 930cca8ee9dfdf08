"""Gives up overlap, and then whole frames, when measuring takes longer than the samples last."""

import math

_WINDOW_S = 1.0  # of samples
_TOO_BUSY, _AIM = 0.8, 0.5  # shares of the time
_PATIENCE = 2  # windows, so that one stall of the machine changes nothing
_LEAST_SHARE = 0.01
_GOLDEN = (math.sqrt(5) - 1) / 2


class Shedder:
    def __init__(self, overlap: float, segment_s: float) -> None:
        """Samples are kept or dropped `segment_s` at a time, which must hold several frames."""
        self._without_overlap, self._segment_s = 1 - overlap, segment_s
        self.share = 1.0
        """Of the frames that are still computed."""
        self._samples_s = self._busy_s = self._position_s = 0.0
        self._busy_windows = 0

    @property
    def keeps_overlap(self) -> bool:
        return self.share == 1

    def admits(self, duration_s: float) -> bool:
        """Whether to measure the next samples. The choice never falls in step with a burst."""
        segment = self._position_s // self._segment_s
        self._position_s += duration_s
        return segment * _GOLDEN % 1 < self.share / self._without_overlap

    def note(self, duration_s: float, busy_s: float) -> None:
        self._samples_s += duration_s
        self._busy_s += busy_s
        # A window must hold a few of the segments that were kept.
        if self._samples_s < max(
            _WINDOW_S, 2 * self._segment_s * self._without_overlap / self.share
        ):
            return
        busy = max(self._busy_s / self._samples_s, 1e-9)
        self._samples_s = self._busy_s = 0.0
        self._busy_windows = self._busy_windows + 1 if busy > _TOO_BUSY else 0
        affordable = self.share * _AIM / busy
        if self._busy_windows >= _PATIENCE or (self.share < 1 and not _AIM / 2 < busy < _TOO_BUSY):
            affordable = min(affordable, 2 * self.share)
            is_enough = affordable >= 1
            self.share = (
                1 if is_enough else max(_LEAST_SHARE, min(affordable, self._without_overlap))
            )
