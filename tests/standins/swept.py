"""Simulates a swept analyzer, with a Gaussian RBW filter and a different time for each point."""

import json
import math
from functools import lru_cache

import numpy as np

from . import scenes

_SECONDS = 1.0
_FRAMES_PER_SWEEP = 64
_FRAMES_PER_PEAK = 3


@lru_cache(4)
def _samples(scene_json):
    return scenes.samples(json.loads(scene_json), _SECONDS)


@lru_cache(16)
def _spectrogram(scene_json, first_hz, last_hz, points, rbw_hz):
    """Return the power with a row for each time. `rbw_hz` is the filter's −3 dB bandwidth."""
    rate_hz = json.loads(scene_json)["sample_rate"]
    sigma = math.sqrt(math.log(2)) / math.pi * rate_hz / rbw_hz
    size = 2 ** math.ceil(math.log2(14 * sigma))
    window = np.exp(-0.5 * ((np.arange(size) - size / 2) / sigma) ** 2).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(_samples(scene_json), size)
    frames = frames[:: round(3 * sigma)][:600] * (window / window.sum())
    at = (np.linspace(first_hz, last_hz, points) - scenes.CENTER_HZ) / rate_hz * size
    below, share = np.floor(at).astype(int), at % 1
    spectra = np.fft.fft(frames)
    lower, upper = (np.abs(spectra[:, (below + step) % size]) ** 2 for step in (0, 1))
    return lower ** (1 - share) * upper**share


class Sweeps:
    """Makes random sweeps of a simulated scene."""

    def __init__(self, scene, seed=0):
        self._scene_json, self._random = json.dumps(scene), np.random.default_rng(seed)

    def power(self, first_hz, last_hz, points, rbw_hz, detector="sample", count=1):
        frames = _spectrogram(self._scene_json, first_hz, last_hz, points, rbw_hz)
        index = np.arange(points)
        times = self._random.integers(len(frames), size=(count, 1))
        times = times + index * _FRAMES_PER_SWEEP // points
        dwell = _FRAMES_PER_PEAK if detector == "peak" else 1
        return np.max([frames[(times + lag) % len(frames), index] for lag in range(dwell)], axis=0)


def export(path, first_hz, last_hz, power, unit="dBm", **settings):
    """Write a trace in the layout of an R&S .DAT file."""
    header = {"Type": "FSV", "x-Unit": "Hz", "y-Unit": unit, **settings, "Values": len(power)}
    rows = zip(np.linspace(first_hz, last_hz, len(power)), 10 * np.log10(power), strict=True)
    path.write_text(
        "".join(f"{key.replace('_', ' ')};{value};\n" for key, value in header.items())
        + "".join(f"{hz:.3f};{level:.3f};\n" for hz, level in rows)
    )
    return path
