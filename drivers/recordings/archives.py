"""Lists and opens the members of tar and zip archives, without unpacking them."""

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

from .recording import Stored

Members = dict[PurePosixPath, Stored]

_ZIP_MAGIC = b"PK\x03\x04"
_COMPRESSED_MAGICS = (_ZIP_MAGIC, b"\x1f\x8b\x08", b"\xfd7zXZ")
_ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,  # gzip and bz2 raise it for bad data, and a file for a negative position
    UnicodeDecodeError,
    RuntimeError,  # zipfile raises it for a password or an unsupported compression method
)


def is_archive(start: bytes) -> bool:
    return start.startswith(_COMPRESSED_MAGICS) or start[257:262] == b"ustar"


def members_of(archive: Stored, file: IO[bytes]) -> Members:
    """Return the archive's files, without the hidden "._" file that macOS adds for each."""
    is_zip = file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC
    file.seek(0)
    with _reporting_damage(archive):
        members = _zip_members(archive, file) if is_zip else _tar_members(archive, file)
    return {path: member for path, member in members.items() if not path.name.startswith("._")}


def _tar_members(archive: Stored, file: IO[bytes]) -> Members:
    with tarfile.open(fileobj=file) as tar:
        return {
            PurePosixPath(m.name): Stored(archive.name, m.size, partial(_open, archive, m))
            for m in tar
            if m.isfile()
        }


def _zip_members(archive: Stored, file: IO[bytes]) -> Members:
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
            f"{archive.name} is damaged, or is not a SigMF archive or an iq.tar file: "
            "unpack it and name the file to read, or copy it again"
        ) from None
