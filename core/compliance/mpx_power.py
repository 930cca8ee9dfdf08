"""Finds the highest multiplex power in any sliding window (ITU-R SM.1268)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.deviation import WINDOW_S

_REFERENCE_HZ2 = 19e3**2 / 2  # 0 dBr is a sine that deviates by ±19 kHz
_LEAST_SEEN_SHARE = 0.95


class MpxPower(NamedTuple):
    """The power in dBr, and its bounds."""

    dbr: float
    low_dbr: float
    """What is proven even if the station was silent whenever it was not seen."""
    high_dbr: float | None
    """None unless a whole window was seen."""
    seen_s: float


def mpx_power(mpx_hz: NDArray[np.float32], window_s: float) -> MpxPower:
    """`mpx_hz` is that of a `DeviationReading`."""
    length = max(1, round(window_s / WINDOW_S))
    rms, error = np.nan_to_num(mpx_hz).astype(float)
    # Noise adds in power. An echo follows the program, and may add or subtract in amplitude.
    rows = [
        np.isfinite(mpx_hz[0]),
        rms**2 - error**2,
        (rms - error).clip(0) ** 2,
        (rms + error) ** 2,
    ]
    sums = np.cumsum(np.pad(np.array(rows), ((0, 0), (length, 0))), axis=1)
    seen, best, low, high = sums[:, length:] - sums[:, :-length]
    is_fullest = seen >= _LEAST_SEEN_SHARE * seen.max()
    if len(seen) >= length:
        is_fullest[: length - 1] &= not is_fullest[length - 1 :].any()
    best_hz2, high_hz2 = ((row[is_fullest] / seen[is_fullest]).max() for row in (best, high))
    is_whole = seen.max() >= _LEAST_SEEN_SHARE * length
    return MpxPower(
        _dbr(best_hz2),
        _dbr(low.max() / length),
        _dbr(high_hz2) if is_whole else None,
        float(seen.max()) * WINDOW_S,
    )


def _dbr(mean_square_hz2: float) -> float:
    return 10 * math.log10(max(mean_square_hz2, 1.0) / _REFERENCE_HZ2)
