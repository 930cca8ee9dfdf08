"""Measures x dB bandwidths (ITU-R SM.443-4, Annex 2) and the occupied bandwidth (Annex 3)."""

from dataclasses import dataclass

import numpy as np

from bandwarden.core.bandwidth.cleaning.lines import CARRIER_PROMINENCE, find_lines
from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.symmetry import is_mirrored
from bandwarden.core.channel._widths import level_edges
from bandwarden.core.channel.statistics import Spread
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from .estimate import Estimate, Method
from .integral import Edges

_MARGIN = 10**0.5  # a 5 dB margin keeps the error under 10% (Annex 2 §3)
X_DB_ERROR = 0.1  # of the width, with that margin
_B26_DB = 26  # the level that Table 1 of Annex 3 converts from


@dataclass(frozen=True)
class XDbWidth:
    """One x dB bandwidth. `edges_hz` is None if it could not be measured."""

    x_db: float
    edges_hz: Edges | None = None
    is_doubled: bool = False
    """Whether one edge is under other energy and was mirrored from the other (Annex 2 §4)."""
    spread: Spread | None = None

    @property
    def hz(self) -> float | None:
        return self.edges_hz[1] - self.edges_hz[0] if self.edges_hz else None


class XDbMeter:
    """Measures the x dB bandwidths of one detected emission."""

    def __init__(self, detection: Detection, emission: Emission) -> None:
        spectrum, extent = detection.spectrum, emission.extent
        self._settings, self._axis = spectrum.channel.settings, extent.axis
        self._is_mirrored = is_mirrored(spectrum)
        self._trace = spectrum.trace(self._settings.x_db_trace)
        # Include the span, because a deep x dB point may lie beyond the extent of the β% search.
        own, span = emission.attribution.possible_bins, spectrum.span
        first, stop = min(own.start, span.start), max(own.stop, span.stop)
        lower, upper = (side.next_lobe for side in extent.sides)
        if emission.attribution.has_neighbor and own == extent.bins:
            first = max(first, extent.middle - lower.valley) if lower else first
            stop = min(stop, extent.middle + upper.valley + 1) if upper else stop
        self._first, self._power = first, self._trace.power[first:stop]
        self._is_masked = [side.ending is Ending.VALLEY for side in extent.sides]
        self._reference = self._reference_level(detection, emission)

    def _reference_level(self, detection: Detection, emission: Emission) -> float:
        """Return the 0 dB level, as ITU-R SM.328-11 §1.8 defines it."""
        spectrum, band = detection.spectrum, detection.spectrum.around(0.5)
        if self._settings.x_db_reference == "dBsd":
            return float(self._trace.power[band].max())
        if self._settings.x_db_reference == "dBpp":
            return float(spectrum.held[self._first : self._first + len(self._power)].max())
        lines = find_lines(spectrum)
        is_carrier = (band.start <= lines.bins) & (lines.bins < band.stop)
        is_carrier &= lines.prominences > CARRIER_PROMINENCE
        # Angle modulation moves power from the carrier to the sidebands, so the total equals the
        # unmodulated carrier's power.
        bins = emission.extent.bins
        if self._settings.carrier == "always" and is_carrier.any():
            line = lines.bins[is_carrier][lines.powers[is_carrier].argmax()]
            bins = slice(max(0, line - 2), line + 3)
        return float(detection.average.power[bins].sum()) / NOISE_BANDWIDTH_BINS

    def width(self, x_db: float, spread: Spread | None = None) -> XDbWidth:
        power, level = self._power, self._reference * 10 ** (-x_db / 10)
        end_bins = [1 if masked else max(1, len(power) // 16) for masked in self._is_masked]
        feet = power[: end_bins[0]].mean(), power[-end_bins[1] :].mean()
        is_seen = [bool(foot * _MARGIN <= level) for foot in feet]
        is_doubled = not all(is_seen)
        if is_doubled:
            if not any(is_seen) or not self._is_mirrored:
                return XDbWidth(x_db, spread=spread)
            power = power.copy()
            power[0 if is_seen[1] else -1] = 0
        if (edges := level_edges(np.ascontiguousarray(power), level)) is None:
            return XDbWidth(x_db, spread=spread)
        lower, upper = self._first + edges[0], self._first + edges[1]
        if is_doubled:
            reach = upper - self._axis if is_seen[1] else self._axis - lower
            lower, upper = self._axis - reach, self._axis + reach
        edges_hz = self._trace.offset_hz(lower), self._trace.offset_hz(upper)
        return XDbWidth(x_db, edges_hz if upper > lower else None, is_doubled, spread)

    def estimate(self) -> Estimate | None:
        """Estimate the occupied bandwidth by Table 2, or by Table 1, which needs less SNR."""
        x_db, b26_per_bn = self._settings.x_db, self._settings.b26_per_bn
        if x_db and (width := self.width(x_db)).edges_hz:
            return _estimate(width.edges_hz, "x_db_half_spectrum" if width.is_doubled else "x_db")
        if b26_per_bn and (width := self.width(_B26_DB)).edges_hz:
            middle_hz = sum(width.edges_hz) / 2
            reach_hz = (width.edges_hz[1] - middle_hz) / b26_per_bn
            return _estimate((middle_hz - reach_hz, middle_hz + reach_hz), "b26")
        return None


def _estimate(edges_hz: Edges, method: Method) -> Estimate:
    hz = edges_hz[1] - edges_hz[0]
    return Estimate(*edges_hz, hz * (1 - X_DB_ERROR), hz * (1 + X_DB_ERROR), method)
