"""Sample encodings found in files, and their conversion to the formats of the FFT kernel."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bandwarden.core.spectrum.formats import FORMATS, SampleFormat

# fmt: off
EncodingName = Literal[
    "cu8", "cs8", "cs16", "cf32", "cu16", "cs24", "cs32", "cu32", "cf16", "cf64",
    "cs16_be", "cu16_be", "cs24_be", "cs32_be", "cu32_be", "cf16_be", "cf32_be", "cf64_be",
    # SigMF's names for the same encodings.
    "ci8", "ci16_le", "ci16_be", "cu16_le", "ci32_le", "ci32_be", "cu32_le", "cf32_le", "cf64_le",
]
# fmt: on
_BITS = {"u": (8, 16, 32), "i": (8, 16, 24, 32), "f": (16, 32, 64)}


@dataclass(frozen=True)
class Encoding:
    """The numeric type of interleaved I and Q values."""

    kind: str
    """NumPy's type letter: u, i or f."""
    bits: int
    is_big_endian: bool = False
    gain: float = 1.0
    """The factor for values that do not use their type's full scale."""
    is_polar: bool = False
    """Whether the values are magnitude and phase in radians, instead of I and Q."""
    channels: int = 1
    """The number of interleaved channels, of which the first is read."""

    @property
    def name(self) -> str:
        return f"c{self.kind.replace('i', 's')}{self.bits}{'_be' if self.is_big_endian else ''}"

    @property
    def sample_bytes(self) -> int:
        return self.channels * self.bits // 4

    @property
    def kernel_format(self) -> SampleFormat:
        is_16_bit_integer = self.bits == 16 and self.kind != "f"
        return FORMATS.get(self.name) or FORMATS["cs16" if is_16_bit_integer else "cf32"]

    def for_kernel(self, raw: memoryview) -> memoryview:
        """Convert whole samples to `kernel_format`, mapping full scale to full scale."""
        if self.channels > 1:
            rows = np.frombuffer(raw, np.uint8).reshape(-1, self.sample_bytes)
            raw = rows[:, : self.bits // 4].flatten().data
        if self.name in FORMATS and self.gain == 1 and not self.is_polar:
            return raw
        order, bits = ">" if self.is_big_endian else "<", self.bits
        if bits == 24:
            padded = np.zeros((len(raw) // 3, 4), np.uint8)
            top = padded[:, :3] if self.is_big_endian else padded[:, 1:]
            top[:] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
            raw, bits = padded.reshape(-1).data, 32
        values = np.frombuffer(raw, f"{order}{self.kind}{bits // 8}")
        if self.kind == "u":
            values = (values ^ (1 << (bits - 1))).view(f"i{bits // 8}")
        with np.errstate(over="ignore", invalid="ignore"):  # playback reports non-finite values
            converted = values.astype(self.kernel_format.dtype)
            if self.is_polar:
                converted = (converted[::2] * np.exp(1j * converted[1::2])).view(np.float32)
            if self.gain != 1:
                converted *= np.float32(self.gain)
        if self.kind != "f" and bits == 32:
            converted *= np.float32(2.0**-31)
        return converted.view(np.uint8).data


def encoding_of(kind: str, bits: int, is_big_endian: bool = False) -> Encoding | None:
    return Encoding(kind, bits, is_big_endian and bits > 8) if bits in _BITS.get(kind, ()) else None


def encoding_named(name: str) -> Encoding | None:
    """Parse a name such as `cs16` or SigMF's `ci16_le`. Return None if it is unknown."""
    match = re.fullmatch(r"c([usif])(\d{1,2})(?:_([lb])e)?", name.strip().lower())
    return match and encoding_of(match[1].replace("s", "i"), int(match[2]), match[3] == "b")
