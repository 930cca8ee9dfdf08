"""Reads SDRangel's `.sdriq` files: a header of 32 bytes that ends with its CRC, then samples."""

import struct
import zlib
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Extent, Header, Stored

_HEADER = struct.Struct("<IQQI4xI")
_ENCODINGS = {16: Encoding("i", 16), 24: Encoding("i", 32, gain=2.0**8)}
_LEAST_MILLISECONDS = 10**11  # older versions count seconds, and stay below this


def is_sdriq(start: bytes) -> bool:
    size = _HEADER.size
    return len(start) >= size and _HEADER.unpack_from(start)[-1] == zlib.crc32(start[: size - 4])


def read_sdriq_header(data: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    rate_hz, center_hz, stamp, bits, _ = _HEADER.unpack(file.read(_HEADER.size))
    if not (encoding := encoding or _ENCODINGS.get(bits)):
        raise InputError(
            f"{data.name} is SDRangel's, with samples of {bits} bits, not 16 or 24: record it again"
        )
    started_unix_s = stamp / 1000 if stamp >= _LEAST_MILLISECONDS else float(stamp)
    extent = Extent(
        _HEADER.size,
        data.size_bytes - _HEADER.size,
        float(center_hz) or None,
        started_unix_s or None,
    )
    return Header("sdriq", data, (extent,), encoding, float(rate_hz))


FORMAT = FormatByContent(is_sdriq, read_sdriq_header)
