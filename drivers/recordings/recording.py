"""Describes where a file stores its samples and how they are encoded."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, NamedTuple

from bandwarden.core.base.errors import InputError

from .encodings import Encoding

_MAX_METADATA_BYTES = 100_000_000  # SigMF may list many annotations
_log = logging.getLogger(__name__)


class Stored(NamedTuple):
    """Bytes that can be read repeatedly: a file, a member of an archive, or a copy of a pipe."""

    name: str
    size_bytes: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]


class Extent(NamedTuple):
    """Samples without a gap in time, stored in evenly spaced chunks of equal size."""

    start_byte: int
    chunk_bytes: int
    center_hz: float | None = None
    started_unix_s: float | None = None
    continues: bool = False
    """Whether this extent follows the previous one without a gap in time."""
    chunks: int = 1
    stride_bytes: int = 0


@dataclass(frozen=True)
class Header:
    """The layout and the settings that a file states. None marks a setting that it omits."""

    container: str
    data: Stored
    extents: tuple[Extent, ...]
    encoding: Encoding | None = None
    sample_rate_hz: float | None = None
    is_own: bool = False
    """Whether bandwarden wrote it. The center of its evidence may be an offset from 0 Hz."""

    def bytes_by_center(self) -> dict[float | None, int]:
        """Return the bytes of samples at each center frequency, in the order of recording."""
        sizes: dict[float | None, int] = {}
        for extent in self.extents:
            if size := extent.chunks * extent.chunk_bytes:
                sizes[extent.center_hz] = sizes.get(extent.center_hz, 0) + size
        return sizes


def stored_at(path: Path) -> Stored:
    size_bytes = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is not a regular file: name a recording")
    return Stored(str(path), size_bytes, lambda: path.open("rb"))


def beside(path: Path, suffix: str) -> Path | None:
    """Find the file with the same stem and this suffix, which a memory card may have uppercased."""
    spellings = (suffix.lower(), suffix.upper())
    return next((other for s in spellings if (other := path.with_suffix(s)).is_file()), None)


def read_metadata(data: Stored) -> bytes:
    """Return the whole of a file that describes a recording."""
    if data.size_bytes > _MAX_METADATA_BYTES:
        raise InputError(
            f"{data.name} has metadata over the limit of {_MAX_METADATA_BYTES // 10**6} MB: "
            "remove its annotations"
        )
    with data.open() as file:
        return file.read()


def present_bytes(data: Stored, start_byte: int, declared_bytes: float) -> int:
    """Return how many of the bytes that a header declares are there, and warn if not all."""
    rest = max(0, data.size_bytes - start_byte)
    if declared_bytes <= rest:
        return int(max(0, declared_bytes))
    _log.warning("%s is shorter than its header says; the available samples are read", data.name)
    return rest


def number_in(text: str | None) -> float | None:
    try:
        return float(text or "")
    except ValueError:
        return None


def unix_s_of(text: str | None) -> float | None:
    """Parse an ISO date. An invalid date gives None, because the samples are still usable."""
    try:
        moment = datetime.fromisoformat(text or "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
