"""One emitter, and how its sightings in several intervals and tunings are joined."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from .band import Range, overlap_hz
from .emitter_spectrum import EmitterSpectrum
from .estimator import edges_of

Product = Literal["dc_spike", "image", "alias", "spur", "intermodulation"]

MOST_EMITTERS = 1000
"""The most emitters in a scan. Beyond that, products go first, and then the faintest."""
STEADY_PCT = 95.0  # A spur is there all the time.
_LEAST_OVERLAP = 0.6  # of the narrower sighting
_MOST_SHIFT = 0.3  # of the wider sighting, between the centers
_VOICE_HZ = 3.5e3  # One sound of speech may fill any part of a sideband this wide.


@dataclass(frozen=True, slots=True)
class Emitter:
    """An emission that was heard. Powers are linear, in the scan's unit."""

    lower_hz: float
    upper_hz: float
    """The edges of the β% bandwidth of the average spectrum while it is on the air."""
    power: float
    """The whole power while it is on the air, without the noise."""
    snr_db: float
    """The peak of that spectrum over the floor."""
    on_air_s: float
    listened_s: float
    first_seen_s: float
    last_seen_s: float
    product: Product | None = None
    """What the receiver made, or None for an emission on the air."""
    is_truncated: bool = False
    """Whether it runs past the end of what was captured, so that it is wider than stated."""
    spectrum: EmitterSpectrum | None = field(default=None, compare=False, repr=False)
    """What the edges were estimated from, if it is kept. Its frequencies count from `lower_hz`."""

    def measured_from(self, spectrum: EmitterSpectrum) -> "Emitter":
        """Return the emitter with this spectrum and its edges, if it has any."""
        lower_hz, upper_hz = edges_of(spectrum) or self.edges_hz
        spectrum = spectrum.without_neighbors().shifted(-lower_hz)
        return replace(self, lower_hz=lower_hz, upper_hz=upper_hz, spectrum=spectrum)

    @property
    def frequency_hz(self) -> float:
        return (self.lower_hz + self.upper_hz) / 2

    @property
    def bandwidth_hz(self) -> float:
        return self.upper_hz - self.lower_hz

    @property
    def edges_hz(self) -> Range:
        return self.lower_hz, self.upper_hz

    @property
    def level(self) -> float:
        return 10 * math.log10(self.power)

    @property
    def on_air_pct(self) -> float:
        return 100 * min(self.on_air_s / self.listened_s, 1)

    @property
    def may_be_carrier(self) -> bool:
        """Whether this product could as well be a bare carrier on the air.

        Only a change of the gain or the tuning tells, or a pause in the carrier.
        """
        return self.product == "spur"

    def likeness(self, lower_hz: float, upper_hz: float) -> float:
        """Return up to 1 if an emission with these edges may be the same one, and otherwise 0."""
        narrower, wider = sorted((self.bandwidth_hz, upper_hz - lower_hz))
        shared = overlap_hz(self.edges_hz, (lower_hz, upper_hz))
        shift = abs(self.frequency_hz - (lower_hz + upper_hz) / 2)
        is_centered = shift <= _MOST_SHIFT * wider or wider < _VOICE_HZ
        return shared / wider if is_centered and shared >= _LEAST_OVERLAP * narrower else 0.0


def joined(known: Sequence[Emitter], new: Sequence[Emitter]) -> list[Emitter]:
    """Return the emitters of two scans, each once. `listened_s` is left to the caller."""
    known = sorted(known, key=lambda each: each.lower_hz)
    lowers_hz = [each.lower_hz for each in known]
    widest_hz = max((each.bandwidth_hz for each in known), default=0)
    emitters = dict(enumerate(known))
    for number, sighting in enumerate(new, len(known)):
        first = bisect_left(lowers_hz, sighting.lower_hz - widest_hz)
        stop = bisect_right(lowers_hz, sighting.upper_hz)
        near = [i for i in range(first, stop) if i in emitters]
        score, index = max(((_match(known[i], sighting), i) for i in near), default=(0, 0))
        if not score:
            emitters[number] = sighting
            continue
        emitters[index] = _both(emitters[index], sighting)
        # The first short sightings of an emitter may be too unlike to be joined at once.
        for other in near:
            if other != index and _is_part_of(emitters[other], emitters[index]):
                emitters[index] = _both(emitters[index], emitters.pop(other))
    return list(emitters.values())


def capped(emitters: Sequence[Emitter]) -> tuple[Emitter, ...]:
    """Return at most `MOST_EMITTERS`, in order of frequency."""
    ranked = sorted(emitters, key=lambda each: (each.product is not None, -each.snr_db))
    return tuple(sorted(ranked[:MOST_EMITTERS], key=lambda each: each.frequency_hz))


def _match(one: Emitter, other: Emitter) -> float:
    if one.product != other.product and not _is_carrier_that_paused(one, other):
        return 0.0
    if one.is_truncated or other.is_truncated:
        shared = overlap_hz(one.edges_hz, other.edges_hz)
        return max(shared, 0) / max(one.bandwidth_hz, other.bandwidth_hz)
    return one.likeness(*other.edges_hz)


def _is_part_of(one: Emitter, other: Emitter) -> bool:
    return bool(one.spectrum and other.spectrum and _match(one, other))


def _is_carrier_that_paused(one: Emitter, other: Emitter) -> bool:
    """Whether a steady line has the power of an emitter, and so is that emitter unmodulated."""
    return {one.product, other.product} == {"spur", None} and 0.5 < one.power / other.power < 2


def _both(one: Emitter, other: Emitter) -> Emitter:
    on_air_s = one.on_air_s + other.on_air_s
    # A whole sighting outranks a part, and a bare carrier says nothing of the modulated width.
    ranks = [(not each.is_truncated, each.product is None) for each in (one, other)]
    weight = other.on_air_s / on_air_s if ranks[0] == ranks[1] else float(ranks[1] > ranks[0])

    def mean(first: float, second: float) -> float:
        return first + weight * (second - first)

    both = Emitter(
        mean(one.lower_hz, other.lower_hz),
        mean(one.upper_hz, other.upper_hz),
        mean(one.power, other.power),
        mean(one.snr_db, other.snr_db),
        on_air_s,
        one.listened_s + other.listened_s,
        min(one.first_seen_s, other.first_seen_s),
        max(one.last_seen_s, other.last_seen_s),
        one.product and other.product,
        one.is_truncated and other.is_truncated,
    )
    if ranks[0] != ranks[1]:
        both = replace(both, spectrum=(other if weight else one).spectrum)
    elif one.spectrum and other.spectrum:
        share = weight * other.power / both.power
        first, second = one.spectrum.shifted(one.lower_hz), other.spectrum.shifted(other.lower_hz)
        both = both.measured_from(first.mixed(second, share))
    if not both.is_truncated:
        return both
    # Each tuning saw one part. Their densities are alike, so the power grows with the width.
    lower_hz, upper_hz = min(one.lower_hz, other.lower_hz), max(one.upper_hz, other.upper_hz)
    power = both.power * (upper_hz - lower_hz) / both.bandwidth_hz
    return replace(both, lower_hz=lower_hz, upper_hz=upper_hz, power=power)
