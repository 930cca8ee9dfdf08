"""Holds a channel's IQ from several segments, and finds the parts where the emission is on."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .downconverter import Iq, fast_sizes

Real = NDArray[np.float32]
_Number = TypeVar("_Number", np.float32, np.complex64)

# Lengths are in samples. The sample rate is about three times the emission's bandwidth.
_LONGEST_EXCERPT = 2**14
_GATE_SAMPLES = 64
_ROW_SAMPLES = (128, 4096)
_MOST_SAMPLES = 2**15
_OVER_NOISE = 2.5  # a burst has at least this multiple of the noise power
_UNDER_PEAK = 0.03  # and at least this share of the peak power


@dataclass(frozen=True)
class Excerpts:
    """The continuous runs of one channel's IQ that the modulation classifier works on."""

    runs: list[Iq]
    rate_hz: float
    noise_power: float
    width_hz: float
    """The emission's bandwidth, as measured from the sweeps."""


def power_of(samples: NDArray[np.complexfloating]) -> Real:
    return np.asarray(np.square(np.abs(samples)))


def moving_mean(values: NDArray[_Number], length: int) -> NDArray[_Number]:
    """Return the moving mean along the last axis. The ends repeat the nearest whole window."""
    count = values.shape[-1]
    length = min(length, count - 1)
    sums = np.cumsum(values, axis=-1, dtype=np.result_type(values, np.float64))
    means, first = np.empty_like(values), (length + 1) // 2
    stop = first + count - length
    means[..., first:stop] = (sums[..., length:] - sums[..., :-length]) / length
    means[..., :first], means[..., stop:] = means[..., first, None], means[..., stop - 1, None]
    return means


def strongest_part(samples: Iq) -> Iq:
    """Return the part with the most energy. A wide channel yields far more samples than needed."""
    if len(samples) <= _LONGEST_EXCERPT:
        return samples
    step = _LONGEST_EXCERPT // 16
    energies = power_of(samples[: len(samples) // step * step]).reshape(-1, step).sum(axis=1)
    first = step * int(np.convolve(energies, np.ones(16), "valid").argmax())
    return samples[first : first + _LONGEST_EXCERPT].copy()


def on_air_rows(excerpts: Excerpts) -> tuple[Iq, bool] | None:
    """Return equal-length rows of IQ from inside the bursts, and whether the emission is steady.

    Steady means that it never left the air. Returns None if no burst is long and strong enough.
    """
    levels = [moving_mean(power_of(run), _GATE_SAMPLES) for run in excerpts.runs]
    peak = max(float(level.max()) for level in levels)
    least = max(_OVER_NOISE * excerpts.noise_power, _UNDER_PEAK * peak)
    bursts = []
    for run, level in zip(excerpts.runs, levels, strict=True):
        edges = np.flatnonzero(np.diff(level > least, prepend=False, append=False))
        bursts += [
            run[first + _GATE_SAMPLES * (first > 0) : stop - _GATE_SAMPLES * (stop < len(run))]
            for first, stop in edges.reshape(-1, 2).tolist()
            if stop - first >= _ROW_SAMPLES[0] + 2 * _GATE_SAMPLES
        ]
    if not bursts:
        return None
    lengths = np.sort([len(burst) for burst in bursts])
    usual = int(lengths[np.searchsorted(np.cumsum(lengths), 0.4 * lengths.sum())])
    usual //= -(-usual // _ROW_SAMPLES[1])
    size = max(size for size in fast_sizes(usual) if size <= usual)
    rows = np.concatenate([b[: len(b) // size * size].reshape(-1, size) for b in bursts])
    stride = -(-rows.size // _MOST_SAMPLES)
    return rows[::stride], int(lengths.sum()) == sum(map(len, excerpts.runs))
