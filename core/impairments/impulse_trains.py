"""Recognizes an apparent emission that consists of impulses.

Impulses that ring in an antenna or a filter have the spectrum of a station, and may be too long
for the noise blanker. Their power still comes in far shorter spikes than a modulated signal's.
"""

import numpy as np

from bandwarden.core.baseband.excerpts import moving_mean

from .segment_spectrum import Band, SegmentSpectrum

_WINDOW_CYCLES = 48  # divided by Bn; a packet fills this time, whereas a gust of sparks does not
# Within such a window, noise and OFDM have a peakiness of 2, and speech or keying up to about 4.
_MOST_PEAKINESS = 6.0
# Where the blanker has found impulses, less suffices. The second limit is for the power beside the
# band, with which OFDM that is too wide reaches about 1.5.
_MOST_IF_EXPECTED, _MOST_BESIDE = 3.0, 1.8


class ImpulseTest:
    """Collects IQ segments of the energy in the band `measured`, which exceeds `licensed`."""

    def __init__(self, measured: Band, licensed: Band) -> None:
        self._measured, self._licensed = measured, licensed
        # The rows weight the samples by all their power, and by their power beside the band.
        self._spikes, self._surroundings = np.zeros((2, 2))

    def add(self, segment: SegmentSpectrum) -> None:
        power, beside = segment.powers(self._measured, self._licensed)
        weights = np.array([power, beside], float) * segment.amplitude**4
        window = _WINDOW_CYCLES * len(power) * segment.bin_hz / self._licensed.width_hz
        self._spikes += weights @ power
        self._surroundings += weights @ moving_mean(power, max(1, round(window)))

    def finds_impulses(self, are_expected: bool) -> bool:
        """Whether the energy, or the part that makes it too wide, comes in short spikes."""
        whole, beside = self._spikes / self._surroundings.clip(min=1e-300)
        if are_expected:
            return bool(whole > _MOST_IF_EXPECTED or beside > _MOST_BESIDE)
        return bool(max(whole, beside) > _MOST_PEAKINESS)
