"""Where a file's samples lie, and what they are."""

from dataclasses import dataclass
from pathlib import Path

from ..core.spectrum.formats import SampleFormat


@dataclass(frozen=True)
class Header:
    """What a file says of itself. None is what it does not say."""

    data_path: Path
    sample_format: SampleFormat | None = None
    sample_rate_hz: float | None = None
    center_hz: float | None = None
    started_unix_s: float | None = None
    leading_bytes: int = 0
    trailing_bytes: int = 0
    splices: tuple[int, ...] = ()
    """Samples that do not continue the one before."""
