"""Adds up channels' occupancy as seconds busy and seconds listened to, and packs it for storage."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

HOUR_S = 3600
_SCALE = 10_000

Channels = NDArray[np.float64]
"""Three rows: rising frequencies in whole hertz, the time busy, and the time listened to."""


def summed(parts: Sequence[Channels]) -> Channels:
    """Adds parts that may list different channels."""
    parts = [part for part in parts if part.size]
    frequencies_hz = parts[0][0] if parts else np.empty(0)
    for part in parts[1:]:
        if not np.array_equal(part[0], frequencies_hz):
            frequencies_hz = np.union1d(frequencies_hz, part[0])
    total = np.zeros((3, len(frequencies_hz)))
    total[0] = frequencies_hz
    for part in parts:
        is_complete = part.shape == total.shape
        places = slice(None) if is_complete else np.searchsorted(frequencies_hz, part[0])
        total[1:, places] += part[1:]
    return total


def packed(channels: Channels) -> bytes:
    """Stores whole numbers. The steps between frequencies repeat, so they compress to nothing."""
    whole = np.rint(channels * _SCALE).astype("<i8")
    whole[0] = np.diff(whole[0], prepend=0)
    return zlib.compress(whole.tobytes(), 1)


def unpacked(stored: bytes) -> Channels:
    channels = np.frombuffer(zlib.decompress(stored), "<i8").reshape(3, -1).astype(np.float64)
    np.cumsum(channels[0], out=channels[0])
    return channels / _SCALE
