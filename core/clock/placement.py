"""Decides where to measure each license, and how sure it is that the emission there is its own."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from bandwarden.core.base.flags import Flag
from bandwarden.core.base.units import format_hertz

from .assignment import MOST_SLACK, SLACK, Assignment
from .candidates import Candidate, Observed
from .carriers import Carrier
from .tracker import ClockTracker
from .votes import ClockError

_HALF_EMPTY = 0.25  # An offset of this many necessary bandwidths raises `off_frequency`.


class Ambiguity(NamedTuple):
    """A reason why the measured emission may not be the licensee's."""

    flag: Flag
    reason: str
    may_pass: bool = False
    may_fail: bool = False
    only_check: str | None = None
    """The one check that it concerns, if it does not concern them all."""


class Placement(NamedTuple):
    """Where a license was measured, and what is known about the emission there."""

    shift_hz: float = 0.0
    """How far the channel was from the licensed band, by the receiver's clock."""
    next_shift_hz: float = 0.0
    error: ClockError = ClockError(0.0, 0.0)
    """The clock error by which the emission's frequency is corrected and judged."""
    offset_hz: float = 0.0
    """How far the channel was from the licensed band, once corrected for `error`."""
    ambiguity: Ambiguity | None = None
    is_off_frequency: bool = False
    has_other_candidates: bool = False
    """Whether the license alone would not tell its emission from others within the uncertainty."""


class _Choice(NamedTuple):
    shift_hz: float
    ambiguity: Ambiguity | None = None
    is_off_frequency: bool = False


class Placer:
    """Places licenses by what a tracker knows after an interval."""

    def __init__(self, tracker: ClockTracker, assignments: Iterable[Assignment]) -> None:
        """`assignments` are all the licenses whose stations may be in the tuning."""
        self._tracker, self._bands = tracker, sorted(assignments, key=lambda each: each.center_hz)
        self._centers_hz = [each.center_hz for each in self._bands]

    def place(self, band: Assignment, observed: Observed) -> Placement:
        tracker, is_silent = self._tracker, observed.measurement.is_silent
        shift_hz, ambiguity, is_off_frequency = self._choose(band, observed)
        on_air = [s for s in tracker.candidates.get(band, []) if s.seen_s == tracker.now_s]
        if is_silent and not any(self._may_be_own(band, each) for each in on_air):
            ambiguity, is_off_frequency = self._out_of_view(band, observed), False
        elif shift_hz != observed.shift_hz and not (ambiguity and not ambiguity.may_pass):
            is_own = any(
                band.holds(s.carrier, shift_hz)
                and band.holds(s.carrier, observed.shift_hz, MOST_SLACK)
                for s in on_air
            )
            if not is_own:
                is_clock = tracker.declared.uncertainty_ppm and not is_off_frequency
                flag: Flag = "frequency_ambiguous" if is_clock else "off_frequency"
                place = format_hertz(shift_hz - observed.shift_hz)
                ambiguity = Ambiguity(
                    flag, f"the station belongs {place} from where it was measured"
                )
        error = tracker.expected if is_silent else tracker.error_for(band)
        offset_hz = observed.shift_hz - band.shift_hz(error.ppm)
        return Placement(
            observed.shift_hz,
            shift_hz,
            error,
            offset_hz,
            ambiguity,
            is_off_frequency,
            len(on_air) > 1,
        )

    def _choose(self, band: Assignment, observed: Observed) -> _Choice:
        errors_ppm = self._errors_ppm(band)
        found = {ppm: each for ppm in errors_ppm if (each := self._station(band, ppm))}
        if len(set(found.values())) > 1:
            reason = "within the receiver's frequency uncertainty, it may be another station"
            return _Choice(observed.shift_hz, Ambiguity("frequency_ambiguous", reason))
        if found:
            return self._follow(band, observed, next(iter(found.values())).carrier, list(found))
        # One carrier alone is too little to move the channels of other licenses.
        fits = self._tracker.fits
        is_agreed = len(errors_ppm) == 1 and fits and fits[0].votes > 1
        home_hz = band.shift_hz(errors_ppm[0] if is_agreed else self._tracker.expected.ppm)
        is_there = abs(home_hz - observed.shift_hz) <= SLACK * band.bandwidth_hz
        return _Choice(observed.shift_hz if is_there else home_hz)

    def _follow(
        self, band: Assignment, observed: Observed, carrier: Carrier, errors_ppm: list[float]
    ) -> _Choice:
        """Place the channel on the only carrier that can be the licensee."""
        expected, offset_hz = self._tracker.expected, band.offset_hz(carrier)
        home_hz, sure_hz = band.shift_hz(expected.ppm), band.sure_reach_hz(carrier)
        # This much of the offset cannot be the receiver's.
        own_hz = abs(offset_hz - home_hz) - abs(band.shift_hz(expected.uncertainty_ppm))
        is_home = band.holds(carrier, home_hz)
        is_off = not is_home and own_hz > _HALF_EMPTY * band.bandwidth_hz
        where = f"an emission lies {format_hertz(offset_hz - home_hz)} from the licensed band"
        is_matched = any(abs(offset_hz - band.shift_hz(ppm)) <= sure_hz for ppm in errors_ppm)
        if not is_home and (not is_matched or (is_off and not band.is_symmetric)):
            is_there = abs(home_hz - observed.shift_hz) <= SLACK * band.bandwidth_hz
            ambiguity = Ambiguity(
                "off_frequency", where, may_fail=not band.is_symmetric and is_there
            )
            return _Choice(observed.shift_hz if is_there else home_hz, ambiguity, True)
        shift_hz = home_hz if is_home else offset_hz
        # A channel follows the clock's drift early, so that no interval is measured off center.
        has_drifted = is_home and (
            abs(offset_hz - observed.shift_hz) - abs(offset_hz - home_hz)
            > SLACK / 2 * band.bandwidth_hz
        )
        if band.holds(carrier, observed.shift_hz) and not has_drifted:
            shift_hz = observed.shift_hz
        is_near = is_home or abs(offset_hz - home_hz) <= sure_hz
        is_contested = any(self._is_others(band, carrier, ppm) for ppm in self._errors_ppm(band))
        if is_contested or not is_near:
            reason = "within the receiver's frequency uncertainty, it may be a neighbor"
            may_pass = is_near or not (is_contested or is_off)
            return _Choice(shift_hz, Ambiguity("frequency_ambiguous", reason, may_pass), is_off)
        if is_off and own_hz > band.bandwidth_hz / 2:
            return _Choice(shift_hz, Ambiguity("off_frequency", where, may_fail=True), True)
        if self._may_be_next_channel(band, expected):
            # A station that fits the band but is of another class is more likely a lawful neighbor.
            reason = "the receiver's frequency uncertainty reaches the next channel"
            return _Choice(
                shift_hz, Ambiguity("frequency_ambiguous", reason, only_check="class_"), is_off
            )
        return _Choice(shift_hz, None, is_off)

    def _may_be_next_channel(self, band: Assignment, expected: ClockError) -> bool:
        """Whether the clock may be a whole channel off, and no second carrier rules that out."""
        fits = self._tracker.fits
        reach_hz = abs(band.shift_hz(expected.uncertainty_ppm))
        return reach_hz > band.possible_reach_hz and not (fits and fits[0].votes > 1)

    def _errors_ppm(self, band: Assignment) -> list[float]:
        """Return the clock errors that fit the carriers about equally well."""
        expected, fits = self._tracker.expected, self._tracker.fits
        if not fits or abs(band.shift_hz(expected.uncertainty_ppm)) < SLACK * band.bandwidth_hz:
            return [expected.ppm]
        # An error that leaves the stations on their channels is likelier than any other, so it
        # stays in the running with one vote less.
        near_ppm = band.in_ppm(band.bandwidth_hz / 2)
        is_best_near = abs(fits[0].ppm - expected.ppm) < near_ppm
        return [
            fit.ppm
            for fit in fits
            if fit.votes + (not is_best_near and abs(fit.ppm - expected.ppm) < near_ppm)
            >= fits[0].votes
        ]

    def _station(self, band: Assignment, error_ppm: float) -> Candidate | None:
        """Return the carrier that this clock error puts on the license, if any."""
        shift_hz = band.shift_hz(error_ppm)

        def distance_hz(each: Candidate) -> float:
            return abs(band.offset_hz(each.carrier) - shift_hz)

        candidates = [
            each
            for each in self._tracker.candidates.get(band, [])
            if distance_hz(each) < band.possible_reach_hz
            and not self._is_others(band, each.carrier, error_ppm)
        ]
        return min(candidates, key=distance_hz, default=None)

    def _may_be_own(self, band: Assignment, candidate: Candidate) -> bool:
        return any(self._station(band, ppm) is candidate for ppm in self._errors_ppm(band))

    def _is_others(self, band: Assignment, carrier: Carrier, error_ppm: float) -> bool:
        """Whether this error centers the carrier in another license's band, and not in this one."""
        true_hz = carrier.center_hz * (1 + error_ppm * 1e-6)
        distance_hz, at = abs(true_hz - band.center_hz), bisect_left(self._centers_hz, true_hz)
        return distance_hz > SLACK * band.bandwidth_hz and any(
            abs(true_hz - other.center_hz) < min(other.bandwidth_hz / 2, distance_hz)
            for other in self._bands[max(0, at - 1) : at + 1]
        )

    def _out_of_view(self, band: Assignment, observed: Observed) -> Ambiguity | None:
        """Return an ambiguity if the clock may have put a silent station beyond the tuning."""
        expected, fits = self._tracker.expected, self._tracker.fits
        reach_hz = abs(band.shift_hz(expected.uncertainty_ppm))
        first_hz, last_hz = observed.captured_hz(band)
        home_hz = band.center_hz + band.shift_hz(expected.ppm)
        if (
            reach_hz < SLACK * band.bandwidth_hz
            or first_hz < home_hz - reach_hz < home_hz + reach_hz < last_hz
            or (fits and fits[0].votes > 1)
        ):
            return None
        reason = "the receiver's frequency uncertainty reaches beyond the captured band"
        return Ambiguity("frequency_ambiguous", reason)
