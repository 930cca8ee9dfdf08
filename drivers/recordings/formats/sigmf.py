"""Reads and describes SigMF recordings: a `.sigmf-meta` JSON file and a `.sigmf-data` file."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.drivers.recordings.encodings import Encoding, encoding_named
from bandwarden.drivers.recordings.file_format import FormatByName
from bandwarden.drivers.recordings.recording import (
    Extent,
    Header,
    Stored,
    beside,
    read_metadata,
    stored_at,
    unix_s_of,
)

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
_RECORDER = "bandwarden"
_DATATYPES = {"cu8": "cu8", "cs8": "ci8", "cs16": "ci16_le", "cf32": "cf32_le"}


class _Core(Struct, rename=lambda name: f"core:{name}"):
    pass


class _Global(_Core):
    datatype: str
    sample_rate: float | None = None
    num_channels: int = 1
    dataset: str | None = None
    recorder: Any = None
    offset: int = 0
    trailing_bytes: int = 0


class _Capture(_Core):
    sample_start: int = 0
    frequency: Annotated[float, Meta(ge=-3e12, le=3e12)] | None = None
    datetime: str | None = None
    header_bytes: int = 0


class Metadata(Struct):
    """The parts of SigMF metadata that are needed to read the samples."""

    global_: _Global = msgspec.field(name="global")
    captures: list[_Capture] = []


def is_sigmf(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == META_SUFFIX or (suffix == DATA_SUFFIX and bool(beside(path, META_SUFFIX)))


def read_sigmf_header(path: Path, encoding: Encoding | None) -> Header:
    meta_path = beside(path, META_SUFFIX) or path
    meta = parse_meta(read_metadata(stored_at(meta_path)), str(meta_path))
    data_path = beside(path, DATA_SUFFIX) or path.with_suffix(DATA_SUFFIX)
    if meta.global_.dataset:
        data_path = path.parent / Path(meta.global_.dataset).name
    return header_from_meta(meta, str(meta_path), stored_at(data_path), encoding)


def parse_meta(raw: bytes, name: str) -> Metadata:
    try:
        # Given bytes, `json` detects the encoding and skips a byte order mark.
        try:
            document = json.loads(raw)
        except UnicodeDecodeError:  # a wrong code page can only garble free text, which is not read
            document = json.loads(raw.decode("latin-1"))
        return msgspec.convert(document, Metadata, strict=False)
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise InputError(f"{name} is not valid SigMF: {error}; correct the metadata") from None


def header_from_meta(meta: Metadata, name: str, data: Stored, encoding: Encoding | None) -> Header:
    about = meta.global_
    encoding = encoding or encoding_named(about.datatype)
    if encoding is None:
        raise InputError(
            f"{name} has datatype {about.datatype!r}, which is not IQ that can be read: "
            "convert it to a complex type such as cf32_le, or correct core:datatype"
        )
    if about.num_channels != 1:
        raise InputError(f"{name} has {about.num_channels} channels: extract one")
    extents = tuple(_extents(meta, data, encoding.sample_bytes))
    return Header("sigmf", data, extents, encoding, about.sample_rate, about.recorder == _RECORDER)


def _extents(meta: Metadata, data: Stored, sample_bytes: int) -> Iterator[Extent]:
    captures = sorted(meta.captures, key=lambda capture: capture.sample_start) or [_Capture()]
    # The specification counts from `offset`, but some writers count from the file's start.
    offset = meta.global_.offset if captures[0].sample_start >= meta.global_.offset else 0
    starts = [0, *(capture.sample_start - offset for capture in captures[1:])]
    end = data.size_bytes - max(0, meta.global_.trailing_bytes)
    position, center_hz = 0, None
    for capture, (first, stop) in zip(captures, pairwise([*starts, None]), strict=True):
        position += max(0, capture.header_bytes)
        size = max(0, end - position)
        if stop is not None and first is not None:
            size = min(size, (stop - first) * sample_bytes)
        center_hz = center_hz if capture.frequency is None else capture.frequency
        yield Extent(position, size, center_hz, unix_s_of(capture.datetime))
        position += size


def write_sigmf_meta(
    path: Path, sample_format: SampleFormat, sample_rate_hz: float, center_hz: float
) -> None:
    meta = sigmf_meta(sample_format, sample_rate_hz, center_hz)
    path.write_text(json.dumps(meta, indent=2) + "\n")


def sigmf_meta(
    sample_format: SampleFormat, sample_rate_hz: float, center_hz: float
) -> dict[str, Any]:
    return {
        "global": {
            "core:datatype": _DATATYPES[sample_format.name],
            "core:sample_rate": sample_rate_hz,
            "core:recorder": _RECORDER,
            "core:version": "1.2.6",
        },
        "captures": [{"core:sample_start": 0, "core:frequency": center_hz}],
        "annotations": [],
    }


FORMAT = FormatByName(is_sigmf, read_sigmf_header)
