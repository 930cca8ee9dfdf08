"""Arrays that start on a cache line. NumPy's do not, so each wide vector would straddle two."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE_BYTES = 64
_Number = TypeVar("_Number", bound=np.generic)


def aligned_zeros(dtype: type[_Number], *shape: int) -> NDArray[_Number]:
    size_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    spacious = np.zeros(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -spacious.__array_interface__["data"][0] % _CACHE_LINE_BYTES
    return spacious[start : start + size_bytes].view(dtype).reshape(shape)
