"""Reads SigMF archives in place. The sigmf library would load a compressed one into memory."""

import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Header, Stored

from .sigmf import DATA_SUFFIX, META_SUFFIX, header_from_meta, parse_meta

_ZIP_MAGIC = b"PK\x03\x04"
_COMPRESSED_MAGICS = (_ZIP_MAGIC, b"\x1f\x8b\x08", b"\xfd7zXZ")
_ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    RuntimeError,  # zipfile raises it for a password or an unsupported compression method
)


def is_archive(start: bytes) -> bool:
    return start.startswith(_COMPRESSED_MAGICS) or start[257:262] == b"ustar"


def read_archive_header(archive: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    is_zip = file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC
    file.seek(0)
    with _reporting_damage(archive):
        members = _zip_members(archive, file) if is_zip else _tar_members(archive, file)
    # macOS adds a hidden "._" file for each real file.
    metas = [p for p in members if p.suffix == META_SUFFIX and not p.name.startswith("._")]
    if len(metas) != 1:
        raise InputError(
            f"{archive.name} holds {len(metas) or 'no'} SigMF recordings: "
            "unpack it and name the file to read"
        )
    with members[metas[0]].open() as meta_file:
        meta = parse_meta(meta_file.read(), archive.name)
    data_path = metas[0].with_suffix(DATA_SUFFIX)
    if meta.global_.dataset:
        data_path = metas[0].parent / PurePosixPath(meta.global_.dataset).name
    if data_path not in members:
        raise InputError(f"{archive.name} lacks its samples, {data_path}: pack it again")
    return header_from_meta(meta, archive.name, members[data_path], encoding)


def _tar_members(archive: Stored, file: IO[bytes]) -> dict[PurePosixPath, Stored]:
    with tarfile.open(fileobj=file) as tar:
        return {
            PurePosixPath(m.name): Stored(archive.name, m.size, partial(_open, archive, m))
            for m in tar
            if m.isfile()
        }


def _zip_members(archive: Stored, file: IO[bytes]) -> dict[PurePosixPath, Stored]:
    with zipfile.ZipFile(file) as zipped:
        return {
            PurePosixPath(m.filename): Stored(archive.name, m.file_size, partial(_open, archive, m))
            for m in zipped.infolist()
        }


@contextmanager
def _open(archive: Stored, member: tarfile.TarInfo | zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with _reporting_damage(archive), archive.open() as file:
        if isinstance(member, zipfile.ZipInfo):
            with zipfile.ZipFile(file) as zipped, zipped.open(member) as content:
                yield content
        else:
            with tarfile.open(fileobj=file) as tar:
                extracted = tar.extractfile(member)
                assert extracted  # only regular files are listed
                yield extracted


@contextmanager
def _reporting_damage(archive: Stored) -> Iterator[None]:
    try:
        yield
    except _ARCHIVE_ERRORS:
        raise InputError(
            f"{archive.name} is damaged, or is not a SigMF archive: "
            "unpack it and name the file to read, or copy it again"
        ) from None


FORMAT = FormatByContent(is_archive, read_archive_header)
