"""The `waterfall/<band>` message: rows of levels, one byte to a level."""

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace


class Waterfall(Struct, frozen=True, kw_only=True):
    """Consecutive rows of levels from one tuning. Byte n stands for `base_level + n * step_db`."""

    schema: int = 1
    sensor: str
    band: str
    started: str
    row_s: float
    first_hz: float
    step_hz: float
    unit: str
    base_level: float
    step_db: float
    rows: list[bytes]
    """Oldest first, each in base64. A byte of 0 means that nothing was measured."""


def shorter_waterfall(waterfall: Waterfall, room_bytes: int) -> tuple[bytes, str]:
    """Merge all rows into one, and then pairs of columns, until the message fits."""
    row = np.array([np.frombuffer(each, np.uint8) for each in waterfall.rows]).max(axis=0)
    shorter = replace(waterfall, row_s=waterfall.row_s * len(waterfall.rows), rows=[row.tobytes()])
    while len(payload := msgspec.json.encode(shorter)) > room_bytes and len(row) > 1:
        row, step_hz = np.maximum.reduceat(row, range(0, len(row), 2)), shorter.step_hz
        first_hz = shorter.first_hz + step_hz / 2
        shorter = replace(shorter, first_hz=first_hz, step_hz=2 * step_hz, rows=[row.tobytes()])
    return payload, "waterfalls are coarser"
