"""Formats the watched bands of a plan for `bandwarden check`."""

from collections.abc import Mapping, Sequence

from bandwarden.agent.config.band import BandTable
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.core.base.units import format_frequency

from .tables import aligned

_HEADINGS = ("Band", "Covers", "Spacing", "Period", "Tunings", "Revisit", "Notes")


def bands_table(
    bands: Sequence[BandTable], ranges: Sequence[WatchedRange], revisits_s: Mapping[float, float]
) -> str:
    """`revisits_s` holds the revisit time of each center."""
    rows: list[tuple[str, ...]] = [_HEADINGS]
    for band in bands:
        if not (own := [each for each in ranges if each.band is band]):
            rows.append((band.id, *"-----", "out of range: check start, stop and source.center"))
            continue
        start_hz, stop_hz = min(r.start_hz for r in own), max(r.stop_hz for r in own)
        revisit_s = max(revisits_s[each.center_hz] for each in own)
        covered_hz = sum(each.stop_hz - each.start_hz for each in own)
        notes = {
            "the rest is out of range": covered_hz < band.stop - band.start - 2 * len(own),
            "a period misses some tunings: raise period_s or lower interval_s": (
                len(own) > 1 and revisit_s > band.period_s
            ),
        }
        rows.append(
            (
                band.id,
                f"{format_frequency(start_hz)} to {format_frequency(stop_hz)}",
                format_frequency(band.channel_spacing) if band.channel_spacing else "-",
                duration_text(band.period_s),
                str(len(own)),
                duration_text(revisit_s),
                "; ".join(note for note, applies in notes.items() if applies),
            )
        )
    return aligned(rows)


def duration_text(seconds: float) -> str:
    for unit, unit_s in (("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.3g} {unit}"
    return f"{seconds:.3g} s"
