"""Reads PortaPack captures: samples in a `.C16` or `.C8` file, and settings in a `.TXT` file."""

import re
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import parse_hertz
from bandwarden.drivers.base.text_files import detect_encoding
from bandwarden.drivers.recordings.encodings import Encoding
from bandwarden.drivers.recordings.file_format import FormatByName
from bandwarden.drivers.recordings.recording import Extent, Header, beside, stored_at

_ENCODINGS = {".c16": Encoding("i", 16), ".c8": Encoding("i", 8)}


def _samples_path(path: Path) -> Path | None:
    """Return the path of the samples, if `path` is either of a capture's two files."""
    if path.suffix.lower() == ".txt":
        return next(filter(None, (beside(path, suffix) for suffix in _ENCODINGS)), None)
    return path if path.suffix.lower() in _ENCODINGS else None


def read_portapack_header(either: Path, _encoding: Encoding | None) -> Header:
    path = _samples_path(either) or either
    data = stored_at(path)
    rate_hz = center_hz = None
    if sidecar := beside(path, ".txt"):
        text = sidecar.read_text(detect_encoding(sidecar)[0], "replace")
        rate_hz = _setting(sidecar, text, "sample_rate")
        center_hz = _setting(sidecar, text, "center_frequency")
    extent = Extent(0, data.size_bytes, center_hz)
    return Header("portapack", data, (extent,), _ENCODINGS[path.suffix.lower()], rate_hz)


def _setting(sidecar: Path, text: str, key: str) -> float | None:
    match = re.search(rf"(?im)^\s*{key}\s*=(.*)", text)
    try:
        return float(parse_hertz(match[1])) if match else None
    except InputError as error:
        raise InputError(f"{sidecar}: {key}: {error}") from None


FORMAT = FormatByName(lambda path: _samples_path(path) is not None, read_portapack_header)
