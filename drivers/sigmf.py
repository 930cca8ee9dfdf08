"""SigMF recordings: a `.sigmf-meta` file of JSON beside a `.sigmf-data` file of samples."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from ..core.errors import InputError
from ..core.spectrum.formats import FORMATS, SampleFormat
from .recording import Header

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
_DATATYPES = {"cu8": "cu8", "cs8": "ci8", "cs16": "ci16_le", "cf32": "cf32_le"}
_FORMATS = {datatype: FORMATS[name] for name, datatype in _DATATYPES.items()}
_FORMATS |= {"cu8_le": FORMATS["cu8"], "ci8_le": FORMATS["cs8"]}  # needless, but written


class _Core(Struct, rename=lambda name: f"core:{name}"):
    pass


class _Global(_Core):
    datatype: str
    sample_rate: float | None = None
    num_channels: int = 1
    dataset: str | None = None
    offset: int = 0
    trailing_bytes: int = 0


class _Capture(_Core):
    sample_start: int = 0
    frequency: Annotated[float, Meta(ge=-3e12, le=3e12)] | None = None
    datetime: str | None = None
    header_bytes: int = 0


class _Meta(Struct):
    global_: _Global = msgspec.field(name="global")
    captures: list[_Capture] = []


def is_sigmf(path: Path) -> bool:
    if path.suffix in (META_SUFFIX, ".sigmf"):
        return True
    return path.suffix == DATA_SUFFIX and path.with_suffix(META_SUFFIX).exists()


def read_sigmf_header(path: Path, format_is_given: bool) -> Header:
    if path.suffix == ".sigmf":
        raise InputError(
            f"{path} is a SigMF archive: unpack it with tar and name its {META_SUFFIX}"
        )
    meta_path = path.with_suffix(META_SUFFIX)
    try:
        # Given bytes, json finds the encoding and skips a byte-order mark.
        meta = msgspec.convert(json.loads(meta_path.read_bytes()), _Meta, strict=False)
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"{meta_path} is not valid SigMF: {error}") from None
    about = meta.global_
    first, *later = meta.captures or [_Capture()]
    if about.datatype not in _FORMATS and not format_is_given:
        raise InputError(
            f"{meta_path} has datatype {about.datatype!r}: "
            f"convert it to one of {', '.join(_DATATYPES.values())}"
        )
    if about.num_channels != 1:
        raise InputError(f"{meta_path} has {about.num_channels} channels: extract one")
    if any(c.frequency not in (None, first.frequency) or c.header_bytes for c in later):
        raise InputError(
            f"{meta_path} has captures at different frequencies or with headers between them: "
            "split it into one recording for each"
        )
    return Header(
        path.parent / Path(about.dataset).name if about.dataset else path.with_suffix(DATA_SUFFIX),
        _FORMATS.get(about.datatype),
        about.sample_rate,
        first.frequency,
        _unix_s(first.datetime),
        max(0, first.header_bytes),
        max(0, about.trailing_bytes),
        tuple(sorted(capture.sample_start - about.offset for capture in later)),
    )


def write_sigmf_meta(
    path: Path, sample_format: SampleFormat, sample_rate_hz: float, center_hz: float
) -> None:
    meta = {
        "global": {
            "core:datatype": _DATATYPES[sample_format.name],
            "core:sample_rate": sample_rate_hz,
            "core:recorder": "bandwarden",
            "core:version": "1.2.6",
        },
        "captures": [{"core:sample_start": 0, "core:frequency": center_hz}],
        "annotations": [],
    }
    path.write_text(json.dumps(meta, indent=2) + "\n")


def _unix_s(text: str | None) -> float | None:
    """A date that cannot be read is no reason to refuse the samples."""
    try:
        moment = datetime.fromisoformat(text or "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
