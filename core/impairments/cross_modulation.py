"""Recognizes power beside a licensed band that comes and goes with other stations' envelope.

A compressed receiver impresses that envelope on every weaker station. What is left of a subtracted
product also lies mostly at the envelope's peaks. A station's own skirts follow neither.
"""

from .segment_spectrum import Band, SegmentSpectrum, to_samples

# This is the envelope's squared deviation, weighted by the power beside the band, over its plain
# mean. It is 1 for unrelated power, and about 3 for cross-modulation by a noise-like signal.
_MOST_IF_UNRELATED = 1.4
# The others' power must vary by this many times the band's own. A lesser variation may be the
# station's own, from its skirts and its beats with the noise.
_LEAST_VARIATION = 5


class CrossModulationTest:
    """Collects IQ segments of the energy in the band `measured`, which exceeds `licensed`."""

    def __init__(self, measured: Band, licensed: Band) -> None:
        self._measured, self._licensed = measured, licensed
        self._weighted = self._expected = 0.0

    def add(self, segment: SegmentSpectrum) -> None:
        whole, beside = segment.powers(self._measured, self._licensed)
        middle, half = len(segment.bins) // 2, len(whole) // 2
        if half > middle:
            return
        slow = to_samples(segment.envelope_bins[middle - half :][: len(whole)]).real - whole
        inner = slice(len(whole) // 16, -len(whole) // 16)  # clear of the taper
        others, beside = slow[inner].astype(float), beside[inner] * segment.amplitude**2
        if others.std() < _LEAST_VARIATION * whole.mean():
            return
        deviation = (others - others.mean()) ** 2 * segment.amplitude**4
        self._weighted += float(beside @ deviation)
        self._expected += float(beside.sum() * deviation.mean())

    def follows_others(self) -> bool:
        return self._weighted > _MOST_IF_UNRELATED * self._expected
