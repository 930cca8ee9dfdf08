"""Finds the clock errors that put licenses on carriers, and counts the carriers for each."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .assignment import Assignment
from .candidates import Candidate

Floats = NDArray[np.float64]

DRIFT_PPM_PER_S = 0.005  # A plain crystal drifts 3 ppm in ten minutes as its temperature changes.
_WIDEST_MATCH = 0.25  # of Bn, so that a loose tolerance does not blur adjacent channels
_MOST_FITS = 16  # With more, the error is ambiguous in any case.


class ClockError(NamedTuple):
    """A receiver's clock error, which is positive for a fast clock."""

    ppm: float
    uncertainty_ppm: float


class Fit(NamedTuple):
    """A clock error that puts some licenses on carriers."""

    ppm: float
    votes: float
    """The number of licensed frequencies matched. Those that drift together count as one."""
    voters: NDArray[np.intp]


class Votes:
    """The clock error that each pair of a license and a carrier implies."""

    def __init__(self, candidates: Mapping[Assignment, list[Candidate]], now_s: float) -> None:
        rows = [
            (
                band.center_hz,
                band.bandwidth_hz,
                band.tolerance_hz,
                band.offset_hz(each.carrier),
                each.carrier.uncertainty_hz + band.leeway_hz(each.carrier),
                now_s - each.seen_s,
                *each.drift_hz_per_s,
            )
            for band, seen in candidates.items()
            if band.center_hz > band.bandwidth_hz  # A recording may have no true frequency.
            for each in seen
        ]
        table = np.array(rows, float).reshape(-1, 8).T
        self._licensed_hz, self._age_s = table[0], table[5]
        self._carrier_hz, self._bandwidth_hz = table[0] + table[3], table[1]
        bandwidth, tolerance, offset, noise, _, self._drift, self._drift_noise = (
            table[1:] * 1e6 / np.maximum(self._carrier_hz, 1)
        )
        self._ppm, noise = -offset, noise + DRIFT_PPM_PER_S * self._age_s
        self._bound_ppm = tolerance + noise
        self._match_ppm = np.minimum(self._bound_ppm, _WIDEST_MATCH * bandwidth)

    def fits(self, within: ClockError) -> list[Fit]:
        """Return the distinct errors in this range that match any carrier, best first."""
        lowest, highest = within.ppm - within.uncertainty_ppm, within.ppm + within.uncertainty_ppm
        lows, highs = self._ppm - self._match_ppm, self._ppm + self._match_ppm
        # The number of matches can only rise where one of them begins.
        points = lows[(lows <= highest) & (highs >= lowest)].clip(min=lowest)
        counts = np.sort(lows).searchsorted(points, "right") - np.sort(highs).searchsorted(points)
        points, fits = points[np.lexsort((abs(points - within.ppm), -counts))], list[Fit]()
        while len(points) and len(fits) < _MOST_FITS:
            matches = np.flatnonzero((lows <= points[0]) & (points[0] <= highs))
            matches = matches[np.argsort(self._bound_ppm[matches])]
            voters = matches[np.unique(self._licensed_hz[matches], return_index=True)[1]]
            weights = self._weights(voters)
            ppm = min(max(_median(self._ppm[voters], weights), lowest), highest)
            fits.append(Fit(ppm, round(float(weights.sum()), 6), voters))
            points = points[abs(points - points[0]) > 2 * np.median(self._match_ppm[voters])]
        return sorted(fits, key=lambda fit: (-fit.votes, abs(fit.ppm - within.ppm)))

    def outweighs(self, fit: Fit, other: Fit) -> bool:
        """Whether the lead is more than unlisted stations beside silent licensees would give.

        One such pair is common. The carriers that only the other explains show how many unlisted
        stations there are, and so by how much a count scatters.
        """
        own_hz, theirs_hz = np.sort(self._carrier_hz[fit.voters]), self._carrier_hz[other.voters]
        reach_hz = _WIDEST_MATCH * self._bandwidth_hz[other.voters]
        is_apart = own_hz.searchsorted(theirs_hz - reach_hz) == own_hz.searchsorted(
            theirs_hz + reach_hz
        )
        unexplained = float(self._weights(other.voters) @ is_apart)
        return fit.votes - other.votes >= 2 * math.sqrt(max(1, unexplained))

    def error(self, fit: Fit, without_hz: float | None = None) -> ClockError:
        """Return the voters' median error, leaving out the license on `without_hz`.

        The uncertainty holds if most of them keep their tolerance. It does not shrink with their
        number, because they may all err the same way.
        """
        voters = fit.voters[self._licensed_hz[fit.voters] != without_hz]
        ppm, bound, weights = self._ppm[voters], self._bound_ppm[voters], self._weights(voters)
        middle, low, high = (_median(ppm + side * bound, weights) for side in (0, -1, 1))
        return ClockError(middle, max(middle - low, high - middle))

    def _weights(self, voters: NDArray[np.intp]) -> Floats:
        """Share one vote among the carriers that drift together against the steadiest.

        The drift that all have in common is the receiver's.
        """
        drift, noise, weights = self._drift[voters], self._drift_noise[voters], np.ones(len(voters))
        steadiest = (abs(drift) + noise).argmin()
        is_left = abs(drift - drift[steadiest]) > noise + noise[steadiest]
        while is_left.any():
            first = is_left.argmax()
            group = is_left & (abs(drift - drift[first]) <= noise + noise[first])
            weights[group], is_left = 1 / group.sum(), is_left & ~group
        return weights


def _median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    middles = totals.searchsorted([totals[-1] / 2 - 1e-9, totals[-1] / 2 + 1e-9])
    return float(values[order[middles]].mean())
