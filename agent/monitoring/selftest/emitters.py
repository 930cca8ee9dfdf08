"""Puts unlicensed emitters, and steady lines that may be carriers, through the self-test."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.matching import Match
from bandwarden.agent.monitoring.band.watch import BandWatch, Sighting
from bandwarden.core.selftest.confirmation import Confirmation
from bandwarden.core.selftest.suspect import Band, Suspect

from .rulings import Rulings

_FIRST_WAIT_S, _LONGEST_WAIT_S = 10.0, 3600.0  # between the tests of a line
_MOST_LINES = 4096
# A receiver also hears its crystal and its USB clock through the antenna, as no test can reveal.
_CLOCKS_HZ = (28.8e6, 25e6, 12e6)
_CLOCK_PPM = 100.0


class EmitterScreen:
    """An interval's emitters are tested after it, and the finding rules on the later intervals."""

    def __init__(self, rulings: Rulings) -> None:
        self._rulings = rulings
        self._suspects: list[Suspect] = []
        self._line_tests: dict[str, tuple[float, float]] = {}  # when each is due, and the next wait

    def take_suspects(self) -> list[Suspect]:
        suspects, self._suspects = self._suspects, []
        return suspects

    def screen(
        self,
        watch: BandWatch,
        interval: BandInterval,
        sightings: Sequence[Sighting],
        intervals_to_alert: Callable[[Sighting], int],
    ) -> list[Sighting]:
        """Return the sightings with their confirmations, and with proven products marked."""
        screened = []
        for sighting in sightings:
            if sighting.emitter.status == "unlicensed" and (left := intervals_to_alert(sighting)):
                screened.append(self._ruled(watch, interval, sighting, left))
                continue
            if sighting.found.may_be_carrier and not sighting.followed.is_carrier:
                self._test_line(interval, sighting)
            screened.append(sighting)
        return screened

    def _ruled(
        self, watch: BandWatch, interval: BandInterval, sighting: Sighting, left: int
    ) -> Sighting:
        if not (suspect := _suspect_of(interval, sighting)):
            return sighting._replace(confirmation=Confirmation(reason=self._rulings.obstacle))
        confirmation, product, withdraws_count = self._rulings.rule(suspect)
        if product or left > 1:
            self._suspects.append(suspect)
        else:
            self._rulings.end_count(suspect.key)
        if not product:
            return sighting._replace(confirmation=confirmation)
        match = Match("receiver_product", note=product.explanation)
        watch.overrule(sighting.emitter.id, match, withdraws_count)
        return sighting._replace(emitter=replace(sighting.emitter, **match._asdict()))

    def _test_line(self, interval: BandInterval, sighting: Sighting) -> None:
        """A line that answers the test as a real signal does is a carrier from then on."""
        followed, hz = sighting.followed, sighting.found.frequency_hz
        is_harmonic = any(abs(hz - round(hz / c) * c) <= 1e-6 * _CLOCK_PPM * hz for c in _CLOCKS_HZ)
        if (
            is_harmonic
            or self._rulings.obstacle
            or not (suspect := _suspect_of(interval, sighting))
        ):
            return
        confirmation, product, _ = self._rulings.rule(suspect)
        followed.is_carrier = confirmation.status == "confirmed" and not product
        due_unix_s, wait_s = self._line_tests.pop(suspect.key, (0, 0))
        if product:
            due_unix_s = followed.last_unix_s + _LONGEST_WAIT_S
        elif not followed.is_carrier and followed.last_unix_s >= due_unix_s:
            self._suspects.append(suspect)
            due_unix_s = followed.last_unix_s + wait_s
            wait_s = min(max(2 * wait_s, _FIRST_WAIT_S), _LONGEST_WAIT_S)
        self._line_tests[suspect.key] = due_unix_s, wait_s
        if len(self._line_tests) > _MOST_LINES:
            del self._line_tests[next(iter(self._line_tests))]


def _suspect_of(interval: BandInterval, sighting: Sighting) -> Suspect | None:
    tuned_hz, gain_db = interval.tuned_hz, interval.gain_db
    if interval.sweeps:
        tuned_hz, gain_db = interval.sweeps[0].center_hz, 0.0
    if tuned_hz is None:
        return None
    found, scale = sighting.found, 1 + 1e-6 * interval.clock.ppm
    band = Band(found.lower_hz / scale, found.upper_hz / scale)
    key = f"{interval.band_id}/{sighting.emitter.id}"
    return Suspect(key, band, found.level, tuned_hz, gain_db)
