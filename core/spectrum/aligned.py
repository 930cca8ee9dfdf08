"""Allocates arrays that start on a cache line.

NumPy does not align its arrays that way, so each wide vector access would touch two lines.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE_BYTES = 64
_Number = TypeVar("_Number", bound=np.generic)


def aligned_zeros(dtype: type[_Number], *shape: int) -> NDArray[_Number]:
    size_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    oversized = np.zeros(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -oversized.__array_interface__["data"][0] % _CACHE_LINE_BYTES
    return oversized[start : start + size_bytes].view(dtype).reshape(shape)
