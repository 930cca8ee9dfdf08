"""Identifies a recording's file format, by its name or its content, and reads its header."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import holds_text

from .encodings import Encoding
from .file_format import FormatByContent, FormatByName
from .file_names import completed_from_name
from .formats.raw_iq import read_raw_header
from .pipe import copy_to_temporary_file, is_pipe
from .plausibility import plausible_header
from .recording import Header, Stored, stored_at

# The modules in `formats/`, in the order in which they are tried. Any other file is raw IQ.
_FORMAT_MODULES = (
    "sigmf",
    "portapack",
    "wav",
    "npy",
    "sdriq",
    "wv",
    "blue",
    "archive",
)
_FORMATS = [import_module(f"{__package__}.formats.{name}").FORMAT for name in _FORMAT_MODULES]
_BY_NAME = [each for each in _FORMATS if isinstance(each, FormatByName)]
_BY_CONTENT = [each for each in _FORMATS if isinstance(each, FormatByContent)]

MAGIC_BYTES = 262
# These files are refused, because reading them as samples would give a meaningless result.
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"BZh91AY": "compressed with bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"fLaC": "FLAC",
    b"OggS": "Ogg audio",
    b"ID3\x03": "MP3 audio",
    b"ID3\x04": "MP3 audio",
    b"wvpk": "WavPack audio",
    b"caff\0": "Core Audio",
    b".snd\0": "Sun audio",
    b"RSASIQHT": "a Tektronix SIQ file",
    b"<DataFile offset": "a Tektronix TIQ or WFMX file",
    b"ZIQ_": "a SatDump ZIQ file",
    b"\xd4\xc3\xb2\xa1": "a capture of network packets",
    b"Rar!\x1a": "a RAR archive",
    b"riff\x2e\x91": "Wave64",
    b"\x89HDF": "HDF5",
    b"MATLAB ": "a MATLAB file",
    b"\x89PNG": "a picture",
    b"%PDF": "a PDF",
}


def stored(path: Path) -> Stored:
    """Return rereadable data for a path. A pipe is read to its end, so call this only once."""
    return copy_to_temporary_file(path) if is_pipe(path) else stored_at(path)


def holds_traces(path: Path, data: Stored) -> bool:
    """Return whether the file is text, and so may be an analyzer's export."""
    if any(each.matches(path) for each in _BY_NAME):
        return False
    with data.open() as file:
        return not has_header(file.read(MAGIC_BYTES)) and holds_text(file)


def has_header(start: bytes) -> bool:
    """Return whether these first bytes belong to a known file format, supported or not."""
    return start.startswith(tuple(_UNSUPPORTED)) or any(each.matches(start) for each in _BY_CONTENT)


def read_header(path: Path, data: Stored, encoding: Encoding | None) -> Header:
    """Read the header of `data`, the content of `path`. `encoding` overrides the file's own."""
    if named := next((each for each in _BY_NAME if each.matches(path)), None):
        header = plausible_header(named.read_header(path, encoding))
    else:
        header = completed_from_name(plausible_header(_header_by_content(data, encoding)))
    if not header.bytes_by_center():
        raise InputError(f"{header.data.name} holds no samples: record it again")
    return replace(header, encoding=encoding or header.encoding)


def _header_by_content(data: Stored, encoding: Encoding | None) -> Header:
    with data.open() as file:
        start = file.read(MAGIC_BYTES)
        file.seek(0)
        for each in _BY_CONTENT:
            if each.matches(start):
                return each.read_header(data, file, encoding)
        for magic, kind in _UNSUPPORTED.items():
            if start.startswith(magic):
                raise InputError(f"{data.name} is {kind}: convert it to raw IQ, WAV or SigMF")
        if holds_text(file):
            raise InputError(
                f"{data.name} is text, not IQ: name a recording. An analyzer's trace file is "
                "measured with `bandwarden measure FILE`"
            )
    return read_raw_header(data, encoding)
