"""Chooses among a file's traces, by their headings, their settings and their levels."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.emission_classes import TraceKind

from .settings import Settings
from .trace_file import Statistic, Values

# The first pattern that matches the start of a word is used. Accents are removed beforehand.
_WORDS: dict[Statistic, str] = {
    "other": (
        r"limit|lim\b|grenz|marg[ie]|abstand|mask|threshold|seuil|phase|fase|std|dev\b|sigma"
        r"|count|occup|ocup|beleg|correcti|korrektur|fa[ck]tor|snr|delta|diff|floor|предел"
    ),
    "minimum": (
        r"min(?:\b|im|h|p|db|lev|amp|val|wert)|neg|lowest|low\b|trough|valley|tiefst|kleinst"
        r"|мин|最小|최소"
    ),
    "maximum": (
        r"max|maks|massim|pos\b|positive|peak|pk\b|highest|high\b|spitze|hochst|crete|pic\b|picc?o"
        r"|szczyt|макс|пик|最大|峰值|최대"
    ),
    "average": (
        r"aver|avg|ave?\b|mean|rms|mittel|durchschn|moy|medi[aoe]|med\b|prom|gemiddeld|sredni"
        r"|сред|平均|평균"
    ),
}
_OF_SETTING: dict[str | None, Statistic] = {
    "min_hold": "minimum",
    "max_hold": "maximum",
    "average": "average",
}
_PREFERRED: dict[TraceKind, tuple[Statistic | None, ...]] = {
    "max_hold": ("maximum", None, "average", "minimum", "other"),
    "average": ("average", None, "maximum", "minimum", "other"),
}
_ORDERED_SHARE = 0.97  # of the points; traces that were held at different times cross in a few
_WIDEST_GAP_DB = 40  # between the floors of two traces of one spectrum
_STRAIGHT_DB, _STRAIGHT_SHARE = 0.025, 0.8


class Candidate(NamedTuple):
    """A trace, with what its file says of it."""

    statistic: Statistic | None
    levels: Values
    is_described_alone: bool
    """False if the statistic is that of a setting which several columns share."""


def statistic_named(heading: str) -> Statistic | None:
    """Return what a heading such as `Max (dBm)`, `SA MinHold` or `Mittelwert` says of a trace."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", heading).lower()
    words = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", words))
    words = unicodedata.normalize("NFC", words)
    if re.search(r"%|°|\bdeg\b", words):
        return "other"
    if re.search(r"quasi|\bqp", words):
        return None
    if re.search(r"(?:^|[\s(])-\s?(?:peak|pk)", words):
        return "minimum"
    return next((s for s, pattern in _WORDS.items() if re.search(rf"\b(?:{pattern})", words)), None)


def statistic_set(settings: Settings, trace_index: int) -> Statistic | None:
    """Return what the header's trace mode and detector say of a trace."""
    if settings.detector(trace_index) == "negative_peak":
        return "minimum"
    return _OF_SETTING.get(settings.trace_mode(trace_index, ""))


def choose(candidates: Sequence[Candidate], wanted: TraceKind) -> tuple[int, Statistic | None]:
    """Return the index of the trace that suits best, and what it holds.

    The candidates share their frequencies. Of equally suitable ones, the first is chosen.
    """
    _check_headings(candidates)
    statistics = _statistics(candidates)
    best = min(statistics, key=_PREFERRED[wanted].index)
    chosen, *others = (index for index, each in enumerate(statistics) if each == best)
    for index in others:
        is_higher = _is_above(candidates[index].levels, candidates[chosen].levels)
        if is_higher and not candidates[chosen].is_described_alone:
            chosen = index
    return chosen, best


def _check_headings(candidates: Sequence[Candidate]) -> None:
    lowest, highest = (
        next((each for each in candidates if each.statistic == statistic), None)
        for statistic in ("minimum", "maximum")
    )
    if lowest and highest and _is_above(lowest.levels, highest.levels):
        raise InputError(
            "its trace of minimums lies above its trace of maximums: correct the headings"
        )


def _statistics(candidates: Sequence[Candidate]) -> list[Statistic | None]:
    """Return what each trace holds. Where the file does not say, the order of the levels does."""
    is_straight = [_is_straight(each.levels) for each in candidates]
    stated: list[Statistic | None] = [
        "other" if straight and not all(is_straight) and not each.statistic else each.statistic
        for each, straight in zip(candidates, is_straight, strict=True)
    ]
    spectra = [c.levels for c, s in zip(candidates, stated, strict=True) if s != "other"]
    has_minimum = "minimum" in stated

    def by_order(levels: Values) -> Statistic | None:
        above = sum(_is_above(other, levels) for other in spectra)
        below = sum(_is_above(levels, other) for other in spectra)
        if above and below:
            return "average"
        if above and not has_minimum:
            return "minimum"
        # Any trace lies above one of minimums.
        return "maximum" if below > has_minimum else None

    return [s or by_order(each.levels) for each, s in zip(candidates, stated, strict=True)]


def _is_above(upper: Values, lower: Values) -> bool:
    with np.errstate(invalid="ignore"):
        gaps_db = upper - lower
        floor_gap_db = np.sort(upper)[len(upper) // 10] - np.sort(lower)[len(lower) // 10]
    is_ordered = (gaps_db >= 0).mean() >= _ORDERED_SHARE and (gaps_db > 0).any()
    return bool(is_ordered and floor_gap_db < _WIDEST_GAP_DB)


def _is_straight(levels: Values) -> bool:
    """Return whether the levels run in straight lines, as those of a limit do."""
    with np.errstate(invalid="ignore"):
        return bool((np.abs(np.diff(levels, 2)) < _STRAIGHT_DB).mean() > _STRAIGHT_SHARE)
