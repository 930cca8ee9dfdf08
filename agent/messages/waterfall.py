"""The `waterfall/<band>` message: rows of levels, one byte to a level."""

from msgspec import Struct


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
