"""Reads Midas BLUE files of type 1000, which hold one series of complex samples."""

import re
import struct
from typing import IO

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding, encoding_of
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Extent, Header, Stored, present_bytes

_MAGIC = re.compile(rb"BLUE(?:EEEI|IEEE){2}")
_BLOCK_BYTES = 512
_FIXED_FIELDS = "12xi8xiiddi2s2xd"
_AXIS_FIELDS, _AXIS_BYTE = "ddi", 256
_TIME_UNITS = (0, 1)  # none, seconds
_VALUES = {
    b"B": ("i", 8),
    b"I": ("i", 16),
    b"L": ("i", 32),
    b"O": ("u", 8),
    b"U": ("u", 16),
    b"V": ("u", 32),
    b"F": ("f", 32),
    b"D": ("f", 64),
}
_KEYWORD_NUMBERS = {b"D": "d", b"F": "f", b"L": "i", b"X": "q"}
_MOST_KEYWORD_BYTES = 2**20
_EPOCH_UNIX_S = -631_152_000  # the start of 1950


def read_blue_header(data: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    block = file.read(_BLOCK_BYTES).ljust(_BLOCK_BYTES, b"\0")
    order = "<" if block[4:8] == b"EEEI" else ">"
    is_detached, keywords_block, keywords_bytes, start, size, file_type, form, timecode_s = (
        struct.unpack_from(order + _FIXED_FIELDS, block)
    )
    first_s, step_s, units = struct.unpack_from(order + _AXIS_FIELDS, block, _AXIS_BYTE)
    what = f"{data.name} is a Midas BLUE file"
    if is_detached:
        raise InputError(f"{what} whose samples are in another file: join them, or name that one")
    if not _BLOCK_BYTES <= start <= data.size_bytes:
        raise InputError(f"{what} with a damaged header: copy it again")
    is_iq = file_type // 1000 == 1 and units in _TIME_UNITS and form.startswith(b"C")
    if not is_iq or form[1:] not in _VALUES:
        raise InputError(
            f"{what} of type {file_type} and format {form.decode('latin-1')!r}, which is not IQ "
            "against time: convert it to type 1000 and format CF"
        )
    file.seek(min(max(0, keywords_block) * _BLOCK_BYTES, data.size_bytes))
    keywords = file.read(min(max(0, keywords_bytes), _MOST_KEYWORD_BYTES))
    extent = Extent(
        int(start),
        present_bytes(data, int(start), size),
        _center_hz(keywords, order) or None,
        timecode_s + first_s + _EPOCH_UNIX_S if timecode_s else None,
    )
    encoding = encoding or encoding_of(*_VALUES[form[1:]], block[8:12] == b"IEEE")
    return Header("blue", data, (extent,), encoding, round(1 / step_s, 6) if step_s else None)


def _center_hz(keywords: bytes, order: str) -> float | None:
    """Return the keyword RF_FREQ. Each keyword is its lengths and type, a value, and a name."""
    position = 0
    try:
        while position < len(keywords):
            size, beside_value, name_size, kind = struct.unpack_from(
                order + "IHBc", keywords, position
            )
            name_byte = position + 8 + size - beside_value
            if keywords[name_byte : name_byte + name_size] == b"RF_FREQ":
                value = keywords[position + 8 : name_byte]
                code = _KEYWORD_NUMBERS.get(kind)
                return float(struct.unpack(order + code, value)[0] if code else value)
            position += max(size, 8)
    except (struct.error, ValueError):
        pass  # the samples are usable without their center
    return None


FORMAT = FormatByContent(lambda start: bool(_MAGIC.match(start)), read_blue_header)
