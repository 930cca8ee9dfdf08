"""The two ways in which a file format can be recognized. Each format module defines `FORMAT`."""

from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

from .encodings import Encoding
from .recording import Header, Stored


class FormatByName(NamedTuple):
    """A format that is recognized by its path, such as a pair of files with the same stem."""

    matches: Callable[[Path], bool]
    read_header: Callable[[Path, Encoding | None], Header]
    """Takes the path, and the encoding if the user gave one."""


class FormatByContent(NamedTuple):
    """A format that is recognized by the first bytes of the file, so it can come from a pipe."""

    matches: Callable[[bytes], bool]
    read_header: Callable[[Stored, IO[bytes], Encoding | None], Header]
    """Takes the data, that data opened at its start, and the encoding if the user gave one."""
