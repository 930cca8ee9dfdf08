"""Recognizes an apparent emission that consists of impulses.

Impulses that ring in an antenna or a filter have the spectrum of a station, and may be too long
for the noise blanker. Their power still comes in far shorter spikes than a modulated signal's.
"""

from bandwarden.core.baseband.excerpts import moving_mean, power_of

from .segment_spectrum import Band, SegmentSpectrum, to_samples

_WINDOW_CYCLES = 48  # divided by Bn; a packet fills this time, whereas a gust of sparks does not
# Within such a window, noise and OFDM have a peakiness of 2, and speech or keying up to about 4.
MOST_PEAKINESS = 6.0


class ImpulseTest:
    """Collects IQ segments of the energy that was measured in `band`."""

    def __init__(self, band: Band, necessary_bandwidth_hz: float) -> None:
        self._band, self._window_s = band, _WINDOW_CYCLES / necessary_bandwidth_hz
        self._squares = self._spread_squares = 0.0

    def add(self, segment: SegmentSpectrum) -> None:
        bins, first = segment.around(self._band.middle_hz, self._band.width_hz)
        inside = segment.slice_of(self._band)
        bins[: max(inside.start - first, 0)] = bins[inside.stop - first :] = 0
        power = power_of(to_samples(bins))
        window = max(1, round(self._window_s * len(bins) * segment.bin_hz))
        weighted = power.astype(float) * segment.amplitude**4
        self._squares += float(weighted @ power)
        self._spread_squares += float(weighted @ moving_mean(power, window))

    def peakiness(self) -> float:
        """Return how many times stronger the energy's moments are than their surroundings."""
        return self._squares / self._spread_squares if self._spread_squares else 0
