"""SQL fragments and helpers that the queries share."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import msgspec

from bandwarden.agent.dashboard.storage.database import Row
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import parse_hertz

PAGE_SIZE = 50
_NEAR_HZ = 6000

# A violation stays open through `no_signal` and `inconclusive` results, until a compliant one.
IS_OPEN = "w.decided_verdict = 'violation'"
EFFECTIVE_VERDICT = f"CASE WHEN {IS_OPEN} THEN 'violation' ELSE w.verdict END"
# Where several sensors monitor a license, a definite verdict outranks an indefinite one.
RANKED = ("violation", "compliant", "inconclusive", "no_signal")
RANK = f"""CASE WHEN {IS_OPEN} THEN 0 WHEN w.verdict = 'compliant' THEN 1
    WHEN w.verdict = 'no_signal' THEN 3 ELSE 2 END"""
# Joins the result that a row of `watches` shows: its open violation, or else its latest.
SHOWN_RESULT = f"""results r ON r.sensor = w.sensor
    AND r.epoch = CASE WHEN {IS_OPEN} THEN w.decided_epoch ELSE w.epoch END
    AND r.seq = CASE WHEN {IS_OPEN} THEN w.decided_seq ELSE w.seq END"""


@dataclass
class Where:
    """Builds a WHERE clause and its parameters."""

    conditions: list[str] = field(default_factory=list)
    values: list[object] = field(default_factory=list)

    def add(self, condition: str, *values: object) -> None:
        self.conditions.append(f"({condition})")
        self.values += values

    def add_given(self, condition: str, value: object) -> None:
        if value is not None:
            self.add(condition, value)

    def __str__(self) -> str:
        return f"WHERE {' AND '.join(self.conditions)}" if self.conditions else ""


def contains(column: str) -> str:
    """Returns a case-insensitive substring condition. Make its parameter with `pattern`."""
    return f"LOWER({column}) LIKE LOWER(?) ESCAPE '!'"


def pattern(text: str) -> str:
    return "%" + "".join(f"!{c}" if c in "!%_" else c for c in text.strip()) + "%"


def searched_range(search: str) -> tuple[float, float]:
    """Returns the frequencies near a number, which is in MHz if it is small. Text has none."""
    with suppress(InputError):
        near_hz: float = parse_hertz(search)
        if search.strip()[-1].isdigit() and near_hz < 1e5:
            near_hz *= 1e6
        return near_hz - _NEAR_HZ, near_hz + _NEAR_HZ
    return 1.0, 0.0


def paging(total: int, page: int) -> tuple[dict[str, int], str]:
    """Returns the paging fields of a response, and the LIMIT clause. The page is clamped."""
    pages = max(1, -(-total // PAGE_SIZE))
    page = min(max(page, 1), pages)
    limit = f"LIMIT {PAGE_SIZE} OFFSET {(page - 1) * PAGE_SIZE}"
    return {"total": total, "page": page, "pages": pages}, limit


def as_json(body: str | bytes | None) -> Any:
    """Wraps a stored message so that it is sent unchanged. Results are stored compressed."""
    if isinstance(body, bytes):
        body = zlib.decompress(body)
    return msgspec.Raw(body) if body else None


def with_json(rows: list[Row], column: str) -> list[Row]:
    return [row | {column: as_json(row[column])} for row in rows]
