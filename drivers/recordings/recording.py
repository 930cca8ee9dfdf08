"""Describes where a file stores its samples and how they are encoded."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from bandwarden.core.base.errors import InputError

from .encodings import Encoding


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
