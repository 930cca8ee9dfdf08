"""Tells the kinds of file apart, by their content where it shows, and reads their headers."""

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from .encodings import Encoding
from .file_names import completed_from_name
from .npy import NPY_MAGIC, read_npy_header
from .pipe import is_pipe, spool
from .portapack import portapack_samples, read_portapack_header
from .raw_iq import read_raw_header
from .recording import Header, Stored, stored_at
from .sigmf import is_sigmf, read_sigmf_header
from .sigmf_archive import is_archive, read_archive_header
from .text_files import holds_text
from .wav import WAV_MAGICS, read_wav_header

MAGIC_BYTES = 262
# Read as samples, these would give a confident figure for nonsense.
_FOREIGN = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"BZh91AY": "compressed with bzip2",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"fLaC": "FLAC",
    b"OggS": "Ogg audio",
    b"riff\x2e\x91": "Wave64",
    b"\x89HDF": "HDF5",
    b"MATLAB ": "a MATLAB file",
    b"\x89PNG": "a picture",
    b"%PDF": "a PDF",
}


def stored(path: Path) -> Stored:
    """A pipe is read to its end, so call this once."""
    return spool(path) if is_pipe(path) else stored_at(path)


def holds_traces(path: Path, data: Stored) -> bool:
    """Whether it is text, as an analyzer's export is."""
    if is_sigmf(path) or portapack_samples(path):
        return False
    with data.open() as file:
        return not has_header(file.read(MAGIC_BYTES)) and holds_text(file)


def has_header(start: bytes) -> bool:
    return start.startswith((*WAV_MAGICS, NPY_MAGIC, *_FOREIGN)) or is_archive(start)


def read_header(path: Path, data: Stored, encoding: Encoding | None) -> Header:
    """`data` is what `path` holds. An `encoding` overrides the file's own."""
    if is_sigmf(path):
        header = read_sigmf_header(path, encoding)
    elif samples_path := portapack_samples(path):
        header = read_portapack_header(samples_path)
    else:
        header = completed_from_name(_header_by_content(data, encoding))
    if not header.bytes_by_center():
        raise InputError(f"{header.data.name} holds no samples: record it again")
    return replace(header, encoding=encoding or header.encoding)


def _header_by_content(data: Stored, encoding: Encoding | None) -> Header:
    with data.open() as file:
        start = file.read(MAGIC_BYTES)
        file.seek(0)
        if start.startswith(WAV_MAGICS):
            return read_wav_header(data, file, encoding)
        if start.startswith(NPY_MAGIC):
            return read_npy_header(data, file, encoding)
        if is_archive(start):
            return read_archive_header(data, file, encoding)
        for magic, kind in _FOREIGN.items():
            if start.startswith(magic):
                raise InputError(f"{data.name} is {kind}: convert it to raw IQ, WAV or SigMF")
        if holds_text(file):
            raise InputError(
                f"{data.name} is text, not IQ: name a recording. An analyzer's trace file is "
                "measured with `bandwarden measure FILE`"
            )
    return read_raw_header(data)
