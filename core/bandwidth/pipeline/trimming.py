"""Trims a reading of the whole tuning to the surroundings of its emission.

In a crowded band many channels find their noise floor only in the whole tuning. Each would then
keep some twenty traces of that length until its result is out, and every check would read them.
"""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

from .reading import Reading

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Traces = TypeVar("_Traces", bound="DataclassInstance")

_REACH = 8.0  # necessary bandwidths, which is twice as far as other channels see
_PER_OWN_REACH = 6  # shoulders of the fifth order end five times as far out as the emission
_MOST_KEPT_SHARE = 0.25  # trimming less would not be worth the view that is lost


def trimmed(reading: Reading) -> Reading:
    """Return the reading without the bins far from its emission, or else the reading itself."""
    spectrum, emission = reading.spectrum, reading.detection.emission
    middle, reach = spectrum.middle_bin, round(_REACH * spectrum.bn_bins)
    if emission:
        own = emission.attribution.possible_bins
        reach = max(reach, _PER_OWN_REACH * max(middle - own.start, own.stop - middle))
    if 2 * reach > _MOST_KEPT_SHARE * len(spectrum) or spectrum.channel.fixed_span_hz:
        return reading
    cut = _Cut(slice(max(middle - reach, 0), middle + reach + 1))
    detection = cut.detection(reading.detection)
    is_clean = reading.detection.spectrum is spectrum
    swept = detection.spectrum if is_clean else cut.spectrum(spectrum)
    return replace(reading, spectrum=swept, detection=detection)


class _Cut:
    """Copies `bins` out of traces, and renumbers the bins that refer to them."""

    def __init__(self, bins: slice) -> None:
        self._bins, self._first = bins, bins.start
        self._copies: dict[int, Power] = {}

    def spectrum(self, spectrum: ChannelSpectrum) -> ChannelSpectrum:
        return self._traces(spectrum, first_bin=spectrum.first_bin + self._first)

    def detection(self, whole: Detection) -> Detection:
        region = whole.floor.region_bins
        return replace(
            whole,
            spectrum=self.spectrum(whole.spectrum),
            removed={kind: self._trace(power) for kind, power in whole.removed.items()},
            floor=self._traces(whole.floor, region_bins=region and self._moved(region)),
            average=self._traces(whole.average),
            emission=whole.emission and self._emission(whole.emission),
            without_carrier=whole.without_carrier and self.detection(whole.without_carrier),
        )

    def _emission(self, whole: Emission) -> Emission:
        outline, extent, attribution = whole.outline, whole.extent, whole.attribution
        coloring, first = outline.coloring, self._first
        if coloring and coloring.ends:
            coloring = coloring._replace(ends=(coloring.ends[0] - first, coloring.ends[1] - first))
        peak_bins = [each - first for each in outline.peak_bins]
        sure, possible = (
            slice(bins.start - first, bins.stop - first)
            for bins in (attribution.sure_bins, attribution.possible_bins)
        )
        return Emission(
            self._traces(whole.signal),
            self._traces(outline, peak_bins=peak_bins, coloring=coloring),
            replace(extent, middle=extent.middle - first, axis=extent.axis - first),
            replace(attribution, sure_bins=sure, possible_bins=possible),
        )

    def _moved(self, positions: tuple[float, float]) -> tuple[float, float]:
        return positions[0] - self._first, positions[1] - self._first

    def _traces(self, whole: _Traces, **changes: object) -> _Traces:
        values = {each.name: getattr(whole, each.name) for each in fields(whole)}
        traces = {name: self._trace(v) for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(whole, **traces, **changes)

    def _trace(self, whole: Power) -> Power:
        """Return one copy for each trace, as several fields often hold the same."""
        if id(whole) not in self._copies:
            self._copies[id(whole)] = whole[self._bins].copy()
        return self._copies[id(whole)]
