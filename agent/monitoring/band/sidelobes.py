"""Recognizes the train of sidelobes on both sides of a strong emission."""

from collections.abc import Sequence

from .matching import Match, Signal

SIDELOBE = Match("ignored", note="a sidelobe of a stronger emitter")
"""Stands in for `unlicensed`, so that one transmitter raises one alert. Reports leave it out."""
_UNDER_MAIN_DB, _MISMATCH_DB, _MOST_RISE_DB = 15.0, 3.0, 1.0
_FEWEST_PAIRS = 2  # One pair may be the stations on the adjacent channels.


def sidelobes(heard: Sequence[Signal], resolution_hz: float) -> set[int]:
    """Return their indices. `heard` is in order of frequency."""
    found: set[int] = set()
    for main in range(_FEWEST_PAIRS, len(heard) - _FEWEST_PAIRS):
        below, above = (_train(heard, main, way, resolution_hz) for way in (-1, 1))
        pairs = list(zip(below, above, strict=False))[:_FEWEST_PAIRS]
        if len(pairs) == _FEWEST_PAIRS and all(
            _are_mirrored(heard[low], heard[main], heard[high], resolution_hz)
            for low, high in pairs
        ):
            found.update(below, above)
    return found


def _train(heard: Sequence[Signal], main: int, way: int, resolution_hz: float) -> list[int]:
    """Return the weak emitters that follow one another closely, none stronger than the last."""
    train, inner, highest = [], heard[main], heard[main].level - _UNDER_MAIN_DB
    for index in range(main + way, len(heard) if way > 0 else -1, way):
        lobe = heard[index]
        gap_hz = abs(lobe.center_hz - inner.center_hz) - (lobe.width_hz + inner.width_hz) / 2
        if lobe.level > highest or gap_hz > lobe.width_hz + 2 * resolution_hz:
            break
        train.append(index)
        inner, highest = lobe, lobe.level + _MOST_RISE_DB
    return train


def _are_mirrored(low: Signal, main: Signal, high: Signal, resolution_hz: float) -> bool:
    off_axis_hz = abs((low.center_hz + high.center_hz) / 2 - main.center_hz)
    is_alike = abs(low.level - high.level) <= _MISMATCH_DB
    return is_alike and off_axis_hz <= low.width_hz / 4 + resolution_hz
