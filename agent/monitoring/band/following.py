"""Follows a band's emitters under lasting ids."""

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter

from msgspec import Struct

from .matching import Signal

MOST_FOLLOWED = 2000
"""How many emitters are followed in a band. Those that have been silent longest make room."""
_MEMORY_S = 30 * 86400.0
_DRIFT_PPM = 3.0  # between two intervals, however far apart they are
_SAME_LEVEL_DB = 6.0  # A station on the frequency of a weaker spur is not that spur.
_center = attrgetter("center_hz")


class Followed(Struct, array_like=True):
    """An emitter as it was last heard. The order of the fields is part of the stored format."""

    id: str
    center_hz: float
    width_hz: float
    level: float
    first_unix_s: float
    last_unix_s: float
    is_product: bool = False
    is_carrier: bool = False
    """Whether the self-test has shown that a steady line is on the air, and no spur."""
    longest_pause_s: float = 0.0
    unlicensed_intervals: int = 0
    unlicensed_since_unix_s: float = 0.0


class Follower:
    """Holds the emitters of one band, in the order of their frequencies."""

    def __init__(self, emitters: Iterable[Followed] = ()) -> None:
        self.emitters = sorted(emitters, key=_center)

    def between(self, start_hz: float, stop_hz: float) -> list[Followed]:
        first = bisect_left(self.emitters, start_hz, key=_center)
        return self.emitters[first : bisect_right(self.emitters, stop_hz, key=_center)]

    def identify(self, heard: Sequence[Signal], resolution_hz: float) -> list[Followed]:
        """Return the emitter that each signal is, or a new one. The best fits are paired first."""
        pairs = []
        widest_hz = max((each.width_hz for each in self.emitters), default=0)
        for index, signal in enumerate(heard):
            slack_hz = resolution_hz + 1e-6 * _DRIFT_PPM * abs(signal.center_hz)
            reach_hz = max(signal.width_hz / 2, widest_hz / 4) + slack_hz
            for known in self.between(signal.center_hz - reach_hz, signal.center_hz + reach_hz):
                narrow_hz, wide_hz = sorted((known.width_hz, signal.width_hz))
                distance_hz = abs(known.center_hz - signal.center_hz)
                # A carrier is narrow while it is unmodulated, but it keeps its center.
                is_near = distance_hz <= max(narrow_hz / 2, wide_hz / 4) + slack_hz
                is_alike = (
                    known.is_product == bool(signal.product)
                    or abs(known.level - signal.level) <= _SAME_LEVEL_DB
                )
                if is_near and is_alike:
                    pairs.append((distance_hz + (wide_hz - narrow_hz) / 4, index, known))
        found: dict[int, Followed] = {}
        taken: set[str] = set()
        for _, index, known in sorted(pairs, key=lambda pair: pair[0]):
            if index not in found and known.id not in taken:
                found[index] = known
                taken.add(known.id)
        return [found.get(index) or _new(signal) for index, signal in enumerate(heard)]

    def update(self, emitters: Sequence[Followed], heard: Sequence[Signal]) -> list[str]:
        """Record what `identify` returned, and return the ids that are now forgotten."""
        if not heard:
            return []
        for emitter, signal in zip(emitters, heard, strict=True):
            emitter.center_hz, emitter.width_hz = signal.center_hz, signal.width_hz
            emitter.level, emitter.is_product = signal.level, bool(signal.product)
            pause_s = signal.first_unix_s - emitter.last_unix_s
            emitter.longest_pause_s = max(emitter.longest_pause_s, pause_s)
            emitter.last_unix_s = signal.last_unix_s
        # Those just heard come first even if the clock has been set back.
        current, oldest_unix_s = {each.id for each in emitters}, heard[0].last_unix_s - _MEMORY_S
        others = [each for each in self.emitters if each.id not in current]
        others.sort(key=lambda each: -each.last_unix_s)
        room = max(0, MOST_FOLLOWED - len(emitters))
        kept = [each for each in others[:room] if each.last_unix_s > oldest_unix_s]
        self.emitters = sorted([*emitters, *kept], key=_center)
        return [each.id for each in others[len(kept) :]]


def _new(signal: Signal) -> Followed:
    """The id depends only on the emitter, so scanning a file twice gives the same ids."""
    center_hz, width_hz, level, _, first_unix_s, last_unix_s, _ = signal
    name = hashlib.blake2s(repr(signal).encode(), digest_size=6).hexdigest()
    return Followed(name, center_hz, width_hz, level, first_unix_s, last_unix_s)
