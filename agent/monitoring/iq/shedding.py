"""Sheds load when measuring is slower than real time: first FFT overlap, then whole frames."""

import math

_WINDOW_S = 1.0  # the load is averaged over at least this much sample time
_MOST_LOAD, _TARGET_LOAD = 0.8, 0.5  # processing time as a share of sample time
_BUSY_WINDOWS_TO_SHED = 2  # so that a single stall of the computer sheds nothing
_LEAST_SHARE = 0.01
_GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2


class Shedder:
    """Tracks the processing load, and decides which samples to measure."""

    def __init__(self, overlap: float, segment_s: float) -> None:
        """Samples are kept or dropped `segment_s` at a time, which must hold several frames."""
        self._share_without_overlap, self._segment_s = 1 - overlap, segment_s
        self.share = 1.0
        """The share of the configured FFT frames that is still computed."""
        self._samples_s = self._busy_s = self._position_s = 0.0
        self._busy_windows = 0

    @property
    def keeps_overlap(self) -> bool:
        return self.share == 1

    def admits(self, duration_s: float) -> bool:
        """Return whether to measure the next `duration_s` of samples.

        Segments are chosen by a golden-ratio sequence, which cannot synchronize with periodic
        bursts.
        """
        segment = self._position_s // self._segment_s
        self._position_s += duration_s
        return segment * _GOLDEN_FRACTION % 1 < self.share / self._share_without_overlap

    def record_load(self, duration_s: float, busy_s: float) -> None:
        """Record that `duration_s` of samples took `busy_s` to process, and adjust `share`."""
        self._samples_s += duration_s
        self._busy_s += busy_s
        # A window must hold a few of the segments that were kept.
        if self._samples_s < max(
            _WINDOW_S, 2 * self._segment_s * self._share_without_overlap / self.share
        ):
            return
        load = max(self._busy_s / self._samples_s, 1e-9)
        self._samples_s = self._busy_s = 0.0
        self._busy_windows = self._busy_windows + 1 if load > _MOST_LOAD else 0
        affordable = self.share * _TARGET_LOAD / load
        if self._busy_windows >= _BUSY_WINDOWS_TO_SHED or (
            self.share < 1 and not _TARGET_LOAD / 2 < load < _MOST_LOAD
        ):
            affordable = min(affordable, 2 * self.share)
            is_enough = affordable >= 1
            self.share = (
                1 if is_enough else max(_LEAST_SHARE, min(affordable, self._share_without_overlap))
            )
