"""Merges the rows that share a name and a frequency into one license, and gives it an id."""

import re
import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from bandwarden.core.base.units import FrequencyTolerance, format_frequency
from bandwarden.core.licensing.license import DEFAULT_TOLERANCE_PCT

from .assignments import Assignment
from .names import normalized_name
from .report import Report

_LONGEST_ID, _LONGEST_NAME = 64, 36  # the rest of an id holds a checksum and the frequency
_UNSAFE_IN_TOPIC = re.compile(r"[^A-Za-z0-9_.:@-]+")
_LONGEST_LABEL = 200
_EXAMPLES = 3
_frequency_tolerance = lru_cache(maxsize=256)(FrequencyTolerance)

_Key = tuple[float, str]


def merge(
    assignments: Iterable[Assignment],
    dropped_ids: Sequence[int],
    tolerance_pct: float | None,
    report: Report,
) -> list[dict[str, Any]]:
    """Return the licenses sorted by frequency, whatever the order of the rows and files.

    `dropped_ids` has the hashes of the ids outside the range, once `assignments` is exhausted.
    """
    groups: defaultdict[_Key, list[Assignment]] = defaultdict(list)
    for assignment in assignments:
        groups[assignment.frequency_hz, normalized_name(assignment.name)].append(assignment)
    ids = _ids(groups, dropped_ids)
    licenses = []
    shared_hz: dict[float, None] = {}
    previous = (0.0, 0.0)  # a license's frequency and widest emission
    for key in sorted(groups):
        rows = groups.pop(key)
        if not (readable := [assignment for assignment in rows if assignment.designators]):
            continue
        licenses.append(_license(ids[key], readable, tolerance_pct))
        widths = (d.necessary_bandwidth_hz for each in readable for d in each.designators)
        widest_hz = max(widths)
        if previous[0] == key[0] and previous[1] != widest_hz:
            shared_hz[key[0]] = None
        previous = key[0], widest_hz
        if any(each.is_in_range and not each.designators for each in rows):
            report.warn(
                f"{ids[key]} lacks the emission of a skipped row, so a lawful signal may fail "
                "against the rest: correct that row"
            )
    _warn_of_shared_frequencies(list(shared_hz), report)
    if count := sum("assumed" in license for license in licenses):
        report.warn(
            f"{count} {'license has' if count == 1 else 'licenses have'} an assumed emission, "
            "so a failed check is advisory and raises no alert"
        )
    return licenses


def _license(
    license_id: str, rows: Sequence[Assignment], tolerance_pct: float | None
) -> dict[str, Any]:
    """Merge rows into one license.

    Where they disagree, the loosest limit applies, because meeting any one row complies.
    """
    frequency_hz = rows[0].frequency_hz
    widths = {d.text: d.necessary_bandwidth_hz for row in rows for d in row.designators}
    license: dict[str, Any] = {
        "id": license_id,
        "frequency": int(frequency_hz) if frequency_hz.is_integer() else frequency_hz,
        "emission": sorted(widths, key=lambda text: (widths[text], text)),
    }
    if tolerance_pct is not None or any(row.tolerance_pct is not None for row in rows):
        default = DEFAULT_TOLERANCE_PCT if tolerance_pct is None else tolerance_pct
        stated = (default if row.tolerance_pct is None else row.tolerance_pct for row in rows)
        license["tolerance_pct"] = max(stated)
    stated_offsets = sorted({row.frequency_tolerance or "" for row in rows})
    if all(stated_offsets):
        license["frequency_tolerance"] = max(
            stated_offsets, key=lambda text: _frequency_tolerance(text).hz_at(frequency_hz)
        )
    if rows[0].sideband and all(row.sideband == rows[0].sideband for row in rows):
        license["sideband"] = rows[0].sideband
    if any(row.is_assumed for row in rows):
        license["assumed"] = True
    for key in ("holder", "call_sign", "site"):
        if texts := {text for row in rows if (text := getattr(row, key))}:
            license[key] = _label(texts)
    return license


def _label(texts: set[str]) -> str:
    """Join the texts into one line that a license accepts."""
    line = " ".join("; ".join(sorted(texts)).split())
    line = line if line.isprintable() else "".join(filter(str.isprintable, line))
    return line if len(line) <= _LONGEST_LABEL else f"{line[: _LONGEST_LABEL - 3]}..."


def _ids(groups: dict[_Key, list[Assignment]], dropped_ids: Sequence[int]) -> dict[_Key, str]:
    """Return a unique, topic-safe id for each group.

    A valid name from an id column is kept if it has only one frequency. Any other id is
    name@frequency, with a checksum if the name was shortened, lost letters or collides.
    """
    frequency_counts = Counter(hash(name) for _, name in groups)
    frequency_counts.update(set(filter(frequency_counts.__contains__, dropped_ids)))
    ids = {}
    for key, rows in groups.items():
        name = min(row.name for row in rows)
        keeps_its_id = frequency_counts[hash(key[1])] == 1 and any(row.name_is_id for row in rows)
        if keeps_its_id and 0 < len(name) <= _LONGEST_ID and name == _topic_safe(name):
            ids[key] = name
        else:
            ids[key] = _id(name, key, with_checksum=_loses_letters(name))
    counts = Counter(ids.values())
    for key in [key for key, license_id in ids.items() if counts[license_id] > 1]:
        ids[key] = _id(min(row.name for row in groups[key]), key, with_checksum=True)
    return ids


def _id(name: str, key: _Key, with_checksum: bool) -> str:
    frequency_hz, normalized = key
    parts = [_topic_safe(name)[:_LONGEST_NAME]]
    if with_checksum:
        parts.append(f"{zlib.crc32(normalized.encode()):08x}")
    megahertz = f"{frequency_hz / 1e6:.9f}".rstrip("0").rstrip(".")
    return "@".join(filter(None, ["-".join(filter(None, parts)), f"{megahertz}M"]))


def _without_accents(name: str) -> str:
    if name.isascii():
        return name
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))


def _topic_safe(name: str) -> str:
    return _UNSAFE_IN_TOPIC.sub("-", _without_accents(name)).lstrip("_.:@-").rstrip("-")


def _loses_letters(name: str) -> bool:
    """Return whether an id cannot hold the whole name, because of its script or its length."""
    plain = _without_accents(name)
    has_other_letters = not plain.isascii() and any(c.isalnum() and not c.isascii() for c in plain)
    return has_other_letters or len(plain) > _LONGEST_NAME


def _warn_of_shared_frequencies(frequencies_hz: Sequence[float], report: Report) -> None:
    if frequencies_hz:
        examples = ", ".join(map(format_frequency, frequencies_hz[:_EXAMPLES]))
        more = len(frequencies_hz) - _EXAMPLES
        report.warn(
            f"licenses of different widths share {examples}{f' and {more} more' * (more > 0)}. "
            "A sensor checks what it receives against each of them: keep only those within range"
        )
