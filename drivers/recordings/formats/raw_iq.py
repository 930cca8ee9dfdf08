"""Reads headerless IQ files. The extension gives the encoding only if it is unambiguous."""

from pathlib import Path

from bandwarden.drivers.recordings.encodings import encoding_named
from bandwarden.drivers.recordings.recording import Extent, Header, Stored

_ALIASES = {"cfile": "cf32", "fc32": "cf32", "fc64": "cf64", "sc16": "cs16", "sc8": "cs8"}


def read_raw_header(data: Stored) -> Header:
    extension = Path(data.name).suffix[1:].lower()
    encoding = encoding_named(_ALIASES.get(extension, extension))
    return Header("raw", data, (Extent(0, data.size_bytes),), encoding)
