"""Reads headerless IQ files. The extension gives the encoding only if it is unambiguous."""

from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding, encoding_named
from bandwarden.drivers.recordings.recording import Extent, Header, Stored

_ALIASES = {
    "cfile": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc16": "cs16",
    "sc8": "cs8",
    # Universal Radio Hacker counts the bits of I and Q together.
    "complex": "cf32",
    "complex16s": "cs8",
    "complex16u": "cu8",
    "complex32s": "cs16",
    "complex32u": "cu16",
}
# A file with one of these extensions should have had a header.
_WITH_HEADER = {
    "sdriq": "SDRangel's header, or its CRC is wrong",
    "wav": "a WAV header",
    "wv": "the header of an R&S waveform",
    "npy": "a NumPy header",
    "tar": "the header of an archive",
}


def read_raw_header(data: Stored, encoding: Encoding | None) -> Header:
    extension = Path(data.name).suffix[1:].lower()
    if extension in _WITH_HEADER and not encoding:
        raise InputError(f"{data.name} lacks {_WITH_HEADER[extension]}: record or copy it again")
    encoding = encoding_named(_ALIASES.get(extension, extension))
    return Header("raw", data, (Extent(0, data.size_bytes),), encoding)
