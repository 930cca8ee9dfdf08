"""Recognizes a live receiver or analyzer that delivers the same data again. Noise never repeats."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat

from ._fingerprints import Fingerprints

_SEARCH_EVERY_S = 0.1
_MOST_CLIPPED_SHARE = 0.5
_FEWEST_COPIES, _ENOUGH_COPIES = 3, 8


class RepeatDetector:
    """Watches a live stream for a buffer of any length that comes more than once."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float) -> None:
        self._format = sample_format
        every_samples = round(_SEARCH_EVERY_S * rate_hz)
        self._fingerprints = Fingerprints(sample_format.sample_bytes, every_samples)

    def feed(self, block: bytes | memoryview) -> str | None:
        """Returns the fault in words, if this block shows it."""
        if not (window := self._fingerprints.feed(block)):
            return None
        # Hard clipping removes the noise, so that a steady carrier does repeat.
        levels = np.abs(np.frombuffer(window, self._format.dtype) - np.float64(self._format.zero))
        peak = float(levels.max())
        is_clipped = np.mean(levels >= 0.99 * peak) > _MOST_CLIPPED_SHARE
        if is_clipped and self._format.may_be_rail(peak):
            return None
        return "the receiver delivers the same samples again and again: check its cable and power"


def repeated_trace_fault(levels: NDArray[np.float32]) -> str | None:
    """Returns the fault in words, if a live analyzer's sweeps hold one trace many times."""
    copies = max(Counter(sweep.tobytes() for sweep in levels).values(), default=0)
    if copies < min(max(len(levels), _FEWEST_COPIES), _ENOUGH_COPIES):
        return None
    return "the analyzer returns the same trace again and again: preset or restart it"
