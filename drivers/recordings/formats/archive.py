"""Reads SigMF archives and iq.tar files in place.

The sigmf library would load a compressed archive into memory.
"""

from pathlib import PurePosixPath
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.archives import is_archive, members_of
from bandwarden.drivers.recordings.encodings import Encoding
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Header, Stored, read_metadata

from .iq_tar import read_iq_tar_header
from .sigmf import DATA_SUFFIX, META_SUFFIX, header_from_meta, parse_meta


def read_archive_header(archive: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    members = members_of(archive, file)
    metas = [path for path in members if path.suffix == META_SUFFIX]
    if not metas and (header := read_iq_tar_header(members, encoding)):
        return header
    if len(metas) != 1:
        raise InputError(
            f"{archive.name} holds {len(metas) or 'no'} SigMF recordings: "
            "unpack it and name the file to read"
        )
    meta = parse_meta(read_metadata(members[metas[0]]), archive.name)
    data_path = metas[0].with_suffix(DATA_SUFFIX)
    if meta.global_.dataset:
        data_path = metas[0].parent / PurePosixPath(meta.global_.dataset).name
    if data_path not in members:
        raise InputError(f"{archive.name} lacks its samples, {data_path}: pack it again")
    return header_from_meta(meta, archive.name, members[data_path], encoding)


FORMAT = FormatByContent(is_archive, read_archive_header)
