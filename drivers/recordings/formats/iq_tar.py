"""Reads Rohde & Schwarz's iq-tar format: an archive with an XML file and a file of samples."""

import logging
import math
import re
from dataclasses import replace
from pathlib import PureWindowsPath
from xml.etree import ElementTree

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.archives import Members
from bandwarden.drivers.recordings.encodings import Encoding, encoding_of
from bandwarden.drivers.recordings.recording import (
    Extent,
    Header,
    number_in,
    present_bytes,
    read_metadata,
    unix_s_of,
)

_ROOT = b"RS_IQ_TAR_FileFormat"
_log = logging.getLogger(__name__)


def read_iq_tar_header(members: Members, encoding: Encoding | None) -> Header | None:
    """Return None if the archive is not in this format."""
    documents = (each for path, each in members.items() if path.suffix.lower() == ".xml")
    document = next(documents, None)
    if document is None or _ROOT not in (xml := read_metadata(document)).replace(b"\0", b""):
        return None
    name, fields = document.name, _fields(document.name, xml)
    data_name = PureWindowsPath(fields.get("DataFilename", "")).name
    data = next((each for path, each in members.items() if path.name == data_name), None)
    if data is None:
        raise InputError(f"{name} lacks its samples, {data_name!r}: export it again")
    own = _encoding(name, fields)
    if encoding and (own.is_polar or own.channels > 1):
        raise InputError(f"{name} is iq.tar, which states its own layout: leave out --format")
    if own.channels > 1:
        _log.warning("%s has %d channels, and the first is read", name, own.channels)
    samples = number_in(fields.get("Samples"))
    declared_bytes = data.size_bytes if samples is None else samples * own.sample_bytes
    extent = Extent(
        0,
        present_bytes(data, 0, declared_bytes),
        number_in(fields.get("CenterFrequency")) or None,
        unix_s_of(fields.get("DateTime")),
    )
    return Header("iq_tar", data, (extent,), own, number_in(fields.get("Clock")))


def _fields(name: str, xml: bytes) -> dict[str, str]:
    """Return the text of each kind of element. Analyzers nest the center at various depths."""
    try:
        root = ElementTree.fromstring(xml.rstrip(b"\0") if xml.startswith(b"<?") else xml)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name} has a damaged iq.tar header ({error}): export it again") from None
    fields: dict[str, str] = {}
    for element in (*root, *root.iter()):
        tag = element.tag.rpartition("}")[2]
        if tag in ("Clock", "CenterFrequency") and element.get("unit", "Hz").lower() != "hz":
            raise InputError(f"{name} gives its {tag} in another unit than Hz: export it again")
        fields.setdefault(tag, (element.text or "").strip())
    return fields


def _encoding(name: str, fields: dict[str, str]) -> Encoding:
    form, data_type = fields.get("Format", "").lower(), fields.get("DataType", "").lower()
    if form == "real":
        raise InputError(f"{name} is iq.tar with real samples, not IQ: export complex ones")
    match = re.fullmatch(r"(int|float)(\d\d?)", data_type)
    encoding = match and encoding_of(match[1][0], int(match[2]))
    if not encoding or form not in ("complex", "polar" if encoding.kind == "f" else "complex"):
        raise InputError(
            f"{name} is iq.tar with the Format {form!r} and the DataType {data_type!r}, which "
            "cannot be read: export it as complex float32"
        )
    channels = number_in(fields.get("NumberOfChannels", "1"))
    # RsWaveform names every file "1ch", and does not interleave channels as the format requires.
    named = re.search(r"(?<!\d)(\d{1,3})ch\.", fields["DataFilename"])
    if not channels or channels not in range(1, 257) or (named and int(named[1]) < channels):
        raise InputError(f"{name} has an unclear layout of channels: export one channel")
    scale = number_in(fields.get("ScalingFactor", "1"))
    if not scale or not 0 < scale < math.inf:
        raise InputError(f"{name} has a ScalingFactor that is not above 0: export it again")
    # Integers keep their own full scale, by which clipping is recognized.
    gain = scale if encoding.kind == "f" else 1.0
    return replace(encoding, gain=gain, is_polar=form == "polar", channels=int(channels))
