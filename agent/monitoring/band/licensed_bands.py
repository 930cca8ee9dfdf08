"""Finds the licensed band in which each emitter lies, under one clock error for all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.clock.assignment import ASSUMED_TOLERANCE_PPM, SLACK
from bandwarden.core.clock.votes import ClockError
from bandwarden.core.itu.emission_classes import SINGLE_SIDEBANDS
from bandwarden.core.licensing.license import License

_Hertz = NDArray[np.float64]
_Indices = NDArray[np.intp]

_FEWEST_VOTES = 3  # With three, the median withstands one station that is off frequency.
_LEAST_LEAD = 2  # One unlicensed station beside a silent licensee gives a lead of one.
_MOST_TRIED = 40


class LicensedBand(NamedTuple):
    """The band of a license's widest emission."""

    id: str
    center_hz: float
    bandwidth_hz: float
    tolerance_hz: float
    limit_hz: float
    narrowest_hz: float
    spacing_hz: float
    is_sideband: bool

    @classmethod
    def of(cls, license: License) -> "LicensedBand":
        designators, stated = license.designators(), license.frequency_tolerance
        center_hz = float(license.band_center_hz(widest := designators[-1]))
        return cls(
            license.id,
            center_hz,
            widest.necessary_bandwidth_hz,
            stated.hz_at(center_hz) if stated else ASSUMED_TOLERANCE_PPM * 1e-6 * abs(center_hz),
            license.limit_hz(widest),
            designators[0].necessary_bandwidth_hz,
            license.channel_spacing or widest.necessary_bandwidth_hz,
            widest.emission_class[0] in SINGLE_SIDEBANDS,
        )


class LicensedBands:
    """All licensed bands, in the order of their frequencies."""

    def __init__(self, licenses: Sequence[License]) -> None:
        self.bands = sorted(map(LicensedBand.of, licenses), key=lambda band: band.center_hz)
        table = [(b.center_hz, b.bandwidth_hz, b.tolerance_hz, b.spacing_hz) for b in self.bands]
        columns = np.array(table, float).reshape(-1, 4).T
        self.centers_hz, self.widths_hz, self.tolerances_hz, self.spacings_hz = columns
        slack = np.array([0.5 if band.is_sideband else SLACK for band in self.bands])
        self._centered_hz = slack * self.widths_hz + self.tolerances_hz

    def pairs(self, centers_hz: _Hertz, reach_hz: _Hertz) -> tuple[_Indices, _Indices]:
        """Return the indices of emitters and of the bands in their reach, nearest first."""
        order = centers_hz.argsort()
        firsts = centers_hz[order].searchsorted(self.centers_hz - reach_hz)
        counts = centers_hz[order].searchsorted(self.centers_hz + reach_hz, "right") - firsts
        bands = np.repeat(np.arange(len(counts)), counts)
        emitters = order[np.arange(len(bands)) + (firsts - counts.cumsum() + counts)[bands]]
        nearest = abs(centers_hz[emitters] - self.centers_hz[bands]).argsort(kind="stable")
        return emitters[nearest], bands[nearest]

    def hertz(self, ppm: float) -> _Hertz:
        """Return what a clock error amounts to at each band."""
        return np.asarray(1e-6 * ppm * abs(self.centers_hz))

    def best_error(self, centers_hz: _Hertz, uncertainty_ppm: float) -> ClockError:
        """Return the smallest clock error that centers the most licenses on emitters.

        The uncertainty stays as it is unless enough licenses agree, and no other error fits.
        """
        emitters, bands = self.pairs(centers_hz, self._centered_hz + self.hertz(uncertainty_ppm))
        if not (uncertainty_ppm and len(bands)):
            return ClockError(0.0, uncertainty_ppm)
        per_ppm_hz = self.hertz(1)[bands].clip(min=1e-6)
        errors = (self.centers_hz[bands] - centers_hz[emitters]) / per_ppm_hz
        slack = self._centered_hz[bands] / per_ppm_hz
        step_ppm = max(1, 2 * uncertainty_ppm / _MOST_TRIED)
        tried = step_ppm * np.unique(
            (errors.clip(-uncertainty_ppm, uncertainty_ppm) / step_ppm).round()
        )

        def voters(ppm: float) -> _Indices:
            """Each emitter and each licensed frequency has one vote."""
            fitting = np.flatnonzero(abs(errors - ppm) <= slack + step_ppm / 2)
            fitting = fitting[np.unique(self.centers_hz[bands[fitting]], return_index=True)[1]]
            return fitting[np.unique(emitters[fitting], return_index=True)[1]]

        fits = [voters(ppm) for ppm in tried[abs(tried).argsort()]]
        best = max(fits, key=len)
        rivals = (len(fit) for fit in fits if not np.isin(fit, best).any())
        if not len(best):
            return ClockError(0.0, uncertainty_ppm)
        ppm = float(np.clip(np.median(errors[best]), -uncertainty_ppm, uncertainty_ppm))
        if len(best) >= max(_FEWEST_VOTES, max(rivals, default=0) + _LEAST_LEAD):
            return ClockError(ppm, min(uncertainty_ppm, ASSUMED_TOLERANCE_PPM))
        return ClockError(ppm, uncertainty_ppm)
