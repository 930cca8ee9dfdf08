"""Files of bare samples. Only an extension that names one format is trusted."""

from pathlib import Path

from ..core.errors import InputError
from ..core.spectrum.formats import FORMATS
from .recording import Header

_FORMAT_OF_EXTENSION = {**FORMATS, "cfile": FORMATS["cf32"], "fc32": FORMATS["cf32"]}
# Read as samples, these would give a confident figure for nonsense.
_CONTAINERS = {
    b"RIFF": "a WAV file",
    b"RF64": "a WAV file",
    b"\x93NUMPY": "a NumPy file",
    b"PK\x03\x04": "a zip archive",
    b"\x1f\x8b\x08": "a gzip archive",
    b"\xfd7zXZ": "an xz archive",
}


def read_raw_header(path: Path) -> Header:
    with path.open("rb") as file:
        start = file.read(8)
    for magic, kind in _CONTAINERS.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {kind}: convert it to raw IQ or SigMF")
    return Header(path, _FORMAT_OF_EXTENSION.get(path.suffix[1:].lower()))
