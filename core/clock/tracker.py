"""Learns a receiver's clock error from the licensed carriers, and follows its drift."""

from collections.abc import Iterable, Mapping

from .assignment import Assignment
from .candidates import MEMORY_S, Candidate, Observed, nearby_carriers, renewed
from .votes import DRIFT_PPM_PER_S, ClockError, Fit, Votes

_FEWEST_VOTES = 3  # With three, the median withstands one station that is off frequency.
_TEMPERATURE_SWING_PPM = 10.0  # how far a plain crystal moves between a cold and a warm day


class ClockTracker:
    """What is known of one receiver's clock, from all its tunings."""

    def __init__(self, declared_ppm: float, stored: ClockError | None = None) -> None:
        """`stored` is the error that an earlier run learned."""
        self.declared = ClockError(0.0, declared_ppm)
        self.now_s = 0.0
        self.candidates: dict[Assignment, list[Candidate]] = {}
        self.fits: list[Fit] = []
        """The errors within `expected` that match any carrier, best first."""
        self._learned, self._learned_s = stored, None if stored else 0.0
        self._adopted: tuple[Votes, Fit] | None = None
        self.expected = self._narrowest(self.learned)
        """The range in which the stations are looked for."""

    @property
    def learned(self) -> ClockError | None:
        """The error that the carriers last agreed on, with an allowance for its drift since."""
        if not self._learned:
            return None
        drift_ppm = _TEMPERATURE_SWING_PPM
        if self._learned_s is not None:
            drift_ppm = min(drift_ppm, DRIFT_PPM_PER_S * (self.now_s - self._learned_s))
        return ClockError(self._learned.ppm, self._learned.uncertainty_ppm + drift_ppm)

    @property
    def agreed(self) -> ClockError | None:
        """The error that the carriers agreed on in the latest interval, if they did."""
        return self._learned if self._adopted else None

    def error_for(self, assignment: Assignment) -> ClockError:
        """Return the error by which to judge a station's frequency, without its own vote."""
        if self._learned_s is None:  # A stored error may be another receiver's.
            return self.declared
        if self._adopted:
            votes, fit = self._adopted
            return self._narrowest(votes.error(fit, assignment.center_hz))
        return self.expected

    def wait(self, seconds: float) -> None:
        self.now_s += seconds

    def keep_only(self, assignments: Iterable[Assignment]) -> None:
        self.candidates = {each: self.candidates.get(each, []) for each in assignments}

    def update(self, observations: Mapping[Assignment, Observed], duration_s: float) -> None:
        """Take in one interval of one tuning."""
        self.wait(duration_s)
        uncertainties_ppm = self.declared.uncertainty_ppm, self.expected.uncertainty_ppm
        for band, carriers in nearby_carriers(observations, *uncertainties_ppm).items():
            self.candidates[band] = renewed(
                band, self.candidates.get(band, []), carriers, self.now_s
            )
        self.count_votes()

    def count_votes(self) -> None:
        """Forget the old candidates, and derive the error from the others."""
        for seen in self.candidates.values():
            seen[:] = [each for each in seen if self.now_s - each.seen_s < MEMORY_S]
        if not self.declared.uncertainty_ppm:
            return
        votes, self._adopted = Votes(self.candidates, self.now_s), None
        anywhere = votes.fits(self.declared)
        if not self._adopts(votes, anywhere) and (learned := self.learned):
            near = votes.fits(learned)
            if _refutes(votes, anywhere, near):
                self._learned, self._learned_s = None, 0.0
            else:
                self._adopts(votes, near)
        self.expected = self._narrowest(self.learned)
        self.fits = anywhere if self.expected == self.declared else votes.fits(self.expected)
        if self._learned_s is None and not self.fits:
            self.expected, self.fits = self.declared, anywhere

    def _adopts(self, votes: Votes, fits: list[Fit]) -> bool:
        """Adopt the best fit if enough carriers agree on it and no other comes close."""
        if not fits or fits[0].votes < _FEWEST_VOTES:
            return False
        if not all(votes.outweighs(fits[0], other) for other in fits[1:]):
            return False
        self._adopted = votes, fits[0]
        self._learned, self._learned_s = votes.error(fits[0]), self.now_s
        return True

    def _narrowest(self, error: ClockError | None) -> ClockError:
        is_better = error and error.uncertainty_ppm < self.declared.uncertainty_ppm
        return error if error and is_better else self.declared


def _refutes(votes: Votes, anywhere: list[Fit], near: list[Fit]) -> bool:
    """Whether the carriers now speak against the learned error, to which `near` are the fits."""
    if not near:
        return bool(anywhere) and anywhere[0].votes >= _FEWEST_VOTES
    were_one_station = near[0].votes < _FEWEST_VOTES <= len(near[0].voters)
    return were_one_station or (bool(anywhere) and votes.outweighs(anywhere[0], near[0]))
