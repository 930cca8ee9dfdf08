"""Lists the carriers that may be each licensee, and remembers them from interval to interval."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

from bandwarden.core.bandwidth.pipeline.measurement import Measurement

from .assignment import SLACK, Assignment
from .carriers import Carrier, find_carriers

MEMORY_S = 600.0  # Most channels in use are heard within ten minutes.
_CENTERED = 0.25  # of Bn; a carrier that has moved further since the last interval is another one


class Candidate(NamedTuple):
    """A carrier near a licensed band, with the earlier offsets from which its drift is known."""

    carrier: Carrier
    seen_s: float
    earlier: tuple[tuple[float, float], ...]
    """The time and the center of one or two earlier candidates, oldest first."""

    @property
    def drift_hz_per_s(self) -> tuple[float, float]:
        """The carrier's drift, and the uncertainty of that."""
        then_s, then_hz = self.earlier[0]
        if (elapsed_s := self.seen_s - then_s) <= 0:
            return 0, math.inf
        moved_hz = self.carrier.center_hz - then_hz
        return moved_hz / elapsed_s, self.carrier.uncertainty_hz / elapsed_s


class Observed(NamedTuple):
    """A measurement of a licensed band, whose channel was moved by `shift_hz`."""

    measurement: Measurement
    shift_hz: float

    def bin_frequency_hz(self, assignment: Assignment, index: int) -> float:
        sweeps = self.measurement.channel_sweeps
        first_hz = assignment.center_hz + self.shift_hz - sweeps.layout.center_bin * sweeps.bin_hz
        return first_hz + index * sweeps.bin_hz

    def captured_hz(self, assignment: Assignment) -> tuple[float, float]:
        """Return the frequencies of the first and last bins of the tuning, or of a sub-band."""
        sweeps = self.measurement.channel_sweeps
        view = sweeps.layout.view or slice(0, len(sweeps.tuning_spectrum.average))
        first_hz, last_hz = (
            self.bin_frequency_hz(assignment, index) for index in (view.start, view.stop - 1)
        )
        return first_hz, last_hz


def nearby_carriers(
    observations: Mapping[Assignment, Observed], declared_ppm: float, remaining_ppm: float
) -> dict[Assignment, list[Carrier]]:
    """Return the carriers that a clock error or a mistuned transmitter could put on each band.

    The search reaches as far as `declared_ppm`, of which `remaining_ppm` is still uncertain.
    """
    searches: dict[tuple[int, int], list[Carrier]] = {}
    nearby = {}
    for assignment, observed in observations.items():
        # Bands whose widths are within half an octave share one search of their spectrum.
        sweeps, scale = (
            observed.measurement.channel_sweeps,
            round(2 * math.log2(assignment.bandwidth_hz)),
        )
        if (key := (id(sweeps.tuning_spectrum), scale)) not in searches:
            low_hz, high_hz = observed.captured_hz(assignment)
            found = find_carriers(
                sweeps, observed.bin_frequency_hz(assignment, 0), 2 ** (scale / 2)
            )
            searches[key] = [each for each in found if low_hz <= each.center_hz <= high_hz]
        reach_hz = abs(assignment.shift_hz(-declared_ppm))
        reach_hz += max(assignment.bandwidth_hz, assignment.spacing_hz or 0)
        first, stop = (
            bisect_left(searches[key], (assignment.center_hz + side * reach_hz,))
            for side in (-1, 1)
        )
        carriers = [c for c in searches[key][first:stop] if assignment.may_be_line or not c.is_line]
        if own := _measured(assignment, observed):
            apart = [c for c in carriers if not own.lower_hz <= c.center_hz <= own.upper_hz]
            parts = [c for c in carriers if c not in apart]
            if not _may_be_two_stations(assignment, observed, parts, remaining_ppm):
                carriers = [own, *apart]
        nearby[assignment] = carriers
    return nearby


def _may_be_two_stations(
    assignment: Assignment, observed: Observed, parts: list[Carrier], uncertainty_ppm: float
) -> bool:
    """Whether the clock may have put the channel between two stations, which then read as one."""
    distances_hz = [abs(assignment.offset_hz(each) - observed.shift_hz) for each in parts]
    reach_hz, slack_hz = abs(assignment.shift_hz(uncertainty_ppm)), SLACK * assignment.bandwidth_hz
    return len(parts) > 1 and slack_hz < min(distances_hz) < reach_hz + slack_hz


def _measured(assignment: Assignment, observed: Observed) -> Carrier | None:
    """Return the emission that the estimator found in the channel, if it is surely centered there.

    The estimator sees short bursts, and knows which lobes belong together, as the search does not.
    """
    measurement = observed.measurement
    estimate, center = measurement.estimate, measurement.center
    if not (estimate and center and measurement.reading):
        return None
    emission, is_near = (
        measurement.reading.detection.emission,
        abs(center.offset_hz) < _CENTERED * assignment.bandwidth_hz,
    )
    if not (emission and emission.attribution.is_own and (is_near or center.range_hz)):
        return None
    low_hz, high_hz = center.range_hz or (0, _CENTERED * estimate.hz)
    middle_hz = assignment.center_hz + observed.shift_hz
    offset_hz, bin_hz = float(center.offset_hz), measurement.channel_sweeps.bin_hz
    return Carrier(
        middle_hz + offset_hz,
        middle_hz + float(min(estimate.lower_edge_hz, offset_hz - bin_hz)),
        middle_hz + float(max(estimate.upper_edge_hz, offset_hz + bin_hz)),
        float(high_hz - low_hz) / 2,
    )


def renewed(
    assignment: Assignment, known: list[Candidate], carriers: list[Carrier], now_s: float
) -> list[Candidate]:
    """Return candidates of these carriers, and the known ones that none of them replaces."""
    candidates, kept, reach_hz = [], known, assignment.possible_reach_hz
    for carrier in carriers:
        earlier: tuple[tuple[float, float], ...] = ((now_s, carrier.center_hz),)
        for old in known:
            if abs(old.carrier.center_hz - carrier.center_hz) < _CENTERED * assignment.bandwidth_hz:
                is_recent = now_s - old.earlier[-1][0] < MEMORY_S / 2
                earlier = old.earlier if is_recent else (old.earlier[-1], earlier[-1])
        kept = [old for old in kept if abs(old.carrier.center_hz - carrier.center_hz) > reach_hz]
        candidates.append(Candidate(carrier, now_s, earlier))
    return candidates + kept
