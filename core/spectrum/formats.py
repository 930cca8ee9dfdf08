"""The raw IQ formats that the kernel reads: interleaved I and Q, little-endian."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FormatName = Literal["cu8", "cs8", "cs16", "cf32"]


@dataclass(frozen=True)
class SampleFormat:
    """A raw IQ format, with the stored values that stand for zero and for full scale."""

    name: FormatName
    kernel_code: int
    """The format's value in the C kernel's `enum bw_format`."""
    dtype: str
    zero: float
    full_scale: float

    @cached_property
    def sample_bytes(self) -> int:
        return 2 * np.dtype(self.dtype).itemsize

    def may_be_rail(self, level: float) -> bool:
        """Returns whether this distance from zero could be an ADC's limit, as the kernel decides.

        An ADC with fewer bits than the format clips at or just under a power of two.
        """
        fraction = math.frexp(level)[0]
        return (fraction == 0.5 or fraction >= 63 / 64) and (level >= 126 or self.full_scale == 1)

    def decode(self, raw: bytes | memoryview) -> NDArray[np.complex128]:
        values = np.frombuffer(raw, self.dtype).astype(np.float64)
        return ((values - self.zero) / self.full_scale).view(np.complex128)

    def encode(self, samples: NDArray[np.complexfloating]) -> bytes:
        """Encodes samples. Integer formats are rounded and saturated, as in an ADC."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if np.issubdtype(self.dtype, np.integer):
            rails = np.iinfo(np.dtype(self.dtype))
            values = np.rint(values * self.full_scale + self.zero).clip(rails.min, rails.max)
        return values.astype(self.dtype).tobytes()


FORMATS: dict[str, SampleFormat] = {
    sample_format.name: sample_format
    for sample_format in (
        SampleFormat("cu8", 0, "u1", 127.5, 128),
        SampleFormat("cs8", 1, "i1", 0, 128),
        SampleFormat("cs16", 2, "<i2", 0, 32768),
        SampleFormat("cf32", 3, "<f4", 0, 1),
    )
}
