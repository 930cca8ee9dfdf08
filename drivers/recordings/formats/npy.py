"""Reads NumPy `.npy` files that hold one row of complex values, or two columns of I and Q."""

import math
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.recordings.encodings import Encoding, encoding_of
from bandwarden.drivers.recordings.file_format import FormatByContent
from bandwarden.drivers.recordings.recording import Extent, Header, Stored, present_bytes

_MAGIC = b"\x93NUMPY"


def read_npy_header(data: Stored, file: IO[bytes], encoding: Encoding | None) -> Header:
    npy = np.lib.format
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran_order, dtype = read(file)
    except (ValueError, SyntaxError, TypeError, TokenError):
        raise InputError(f"{data.name} has a damaged NumPy header: save it again") from None
    lengths = [length for length in shape if length != 1]
    if is_fortran_order:
        lengths.reverse()
    if len(lengths) <= 1 or lengths[1:] == [2]:
        encoding = encoding or _encoding(dtype, has_two_columns=len(lengths) == 2)
    else:
        encoding = None
    if encoding is None or dtype.hasobject:
        raise InputError(
            f"{data.name} holds {dtype} of shape {shape}, which is not interleaved I and Q: "
            "save a one-dimensional complex array, as in np.save(name, i + 1j * q)"
        )
    size_bytes = present_bytes(data, file.tell(), math.prod(shape) * dtype.itemsize)
    return Header("npy", data, (Extent(file.tell(), size_bytes),), encoding)


def _encoding(dtype: np.dtype[Any], has_two_columns: bool) -> Encoding | None:
    if has_two_columns:
        value = dtype
    elif dtype.kind == "c":
        value = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    elif (
        len(dtype.names or ()) == 2
        and dtype[0] == dtype[1]
        and dtype.itemsize == 2 * dtype[0].itemsize
    ):
        value = dtype[0]
    else:
        return None
    return encoding_of(value.kind, 8 * value.itemsize, value.byteorder == ">")


FORMAT = FormatByContent(lambda start: start.startswith(_MAGIC), read_npy_header)
