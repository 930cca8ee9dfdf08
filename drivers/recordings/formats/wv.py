"""Reads the waveform files of Rohde & Schwarz's generators: `{NAME:value}` tags and 16-bit IQ."""

import re
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import (
    Extent,
    Header,
    Stored,
    number_in,
    present_bytes,
)

_MAGIC = re.compile(rb"\{TYPE: ?[A-Z-]*WV")
# A binary tag states its length, which includes the "#".
_TAG = re.compile(rb"\s*\{([^:{}]+?)(?:-(\d{1,15}): ?#|:([^}]*)\})")
_LONGEST_TAG_BYTES = 2**16
_MOST_TAGS = 4096


def read_wv_header(data: Stored, file: IO[bytes], _encoding: Encoding | None) -> Header:
    tags: dict[bytes, str] = {}
    extent, position = None, 0
    for _ in range(_MOST_TAGS):
        file.seek(min(position, data.size_bytes))
        if not (tag := _TAG.match(file.read(_LONGEST_TAG_BYTES))):
            break
        position += tag.end()
        if tag[2] is None:
            tags[tag[1]] = tag[3].decode("latin-1")
            continue
        if tag[1] == b"WAVEFORM":
            extent = Extent(position, present_bytes(data, position, int(tag[2]) - 1))
        position += int(tag[2])
    if "MWV" in tags.get(b"TYPE", ""):
        raise InputError(f"{data.name} is an R&S waveform of several segments: export one")
    if extent is None:
        raise InputError(
            f"{data.name} is an R&S waveform that is encrypted or damaged: export it as iq.tar"
        )
    return Header("wv", data, (extent,), Encoding("i", 16), number_in(tags.get(b"CLOCK")))


FORMAT = FormatByContent(lambda start: bool(_MAGIC.match(start)), read_wv_header)
