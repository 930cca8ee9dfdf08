"""What the queries behind the views share."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import msgspec

from bandwarden.agent.dashboard.storage.database import Row

PAGE_SIZE = 50

# A violation stays open through silence and doubt, until a compliant result ends it.
IS_OPEN = "w.decided_verdict = 'violation'"
STANDING = f"CASE WHEN {IS_OPEN} THEN 'violation' ELSE w.verdict END"
# Among sensors, one that is sure outranks one that is not.
RANKED = ("violation", "compliant", "inconclusive", "no_signal")
RANK = f"""CASE WHEN {IS_OPEN} THEN 0 WHEN w.verdict = 'compliant' THEN 1
    WHEN w.verdict = 'no_signal' THEN 3 ELSE 2 END"""
ITS_RESULT = f"""results r ON r.sensor = w.sensor
    AND r.epoch = CASE WHEN {IS_OPEN} THEN w.decided_epoch ELSE w.epoch END
    AND r.seq = CASE WHEN {IS_OPEN} THEN w.decided_seq ELSE w.seq END"""


@dataclass
class Where:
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
    """Its parameter comes from `pattern`."""
    return f"LOWER({column}) LIKE LOWER(?) ESCAPE '!'"


def pattern(text: str) -> str:
    return "%" + "".join(f"!{c}" if c in "!%_" else c for c in text.strip()) + "%"


def paging(total: int, page: int) -> tuple[dict[str, int], str]:
    """What the page shows of it, and the SQL. Past the last page comes the last."""
    pages = max(1, -(-total // PAGE_SIZE))
    page = min(max(page, 1), pages)
    limit = f"LIMIT {PAGE_SIZE} OFFSET {(page - 1) * PAGE_SIZE}"
    return {"total": total, "page": page, "pages": pages}, limit


def as_json(body: str | bytes | None) -> Any:
    """A stored message, to be sent on as it came. Results are stored deflated."""
    if isinstance(body, bytes):
        body = zlib.decompress(body)
    return msgspec.Raw(body) if body else None


def with_json(rows: list[Row], column: str) -> list[Row]:
    return [row | {column: as_json(row[column])} for row in rows]
