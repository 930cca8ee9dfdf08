"""Computes a spectrum from evidence, for an alert that comes without one, as an emitter's does."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.agent.dashboard.storage.database import Row
from bandwarden.core.base.errors import InputError
from bandwarden.core.spectrum.reference import frame_powers
from bandwarden.drivers.recordings.encodings import encoding_named
from bandwarden.drivers.recordings.formats.sigmf import parse_meta
from bandwarden.drivers.traces.reader import read_trace_file

_META, _DATA, _TRACE = "channel.sigmf-meta", "channel.sigmf-data", "trace.csv"
_POINTS_IN_WIDTH = 64
_MOST_POINTS = 500
_MOST_SAMPLES = 1 << 20
_SHORTEST_FFT, _LONGEST_FFT = 128, 1 << 14


class _Levels(NamedTuple):
    first_hz: float
    step_hz: float
    levels: NDArray[np.floating]
    unit: str


def spectrum_in(
    files: dict[str, bytes], center_hz: float | None, width_hz: float | None
) -> Row | None:
    """Returns the max hold around an emission, shaped like a `spectrum` message, or None."""
    try:
        found = _of_iq(files, width_hz) if _META in files else _of_trace(files)
    except (InputError, OSError, RecursionError):
        return None
    if not found:
        return None
    first_hz, step_hz, levels, unit = found
    middle = round((center_hz - first_hz) / step_hz) if center_hz else len(levels) // 2
    reach = max(round(2.5 * (width_hz or 0) / step_hz), _POINTS_IN_WIDTH)
    start = max(middle - reach, 0)
    if not len(shown := levels[start : max(middle + reach, 0)]):
        return None
    pooled = math.ceil(len(shown) / _MOST_POINTS)
    highest = np.maximum.reduceat(shown, range(0, len(shown), pooled))
    return {
        "source": "evidence",
        "band_center_hz": center_hz,
        "first_hz": first_hz + (start + (pooled - 1) / 2) * step_hz,
        "step_hz": pooled * step_hz,
        "unit": unit,
        "levels": highest.astype(float).round(1).tolist(),
    }


def _of_iq(files: dict[str, bytes], width_hz: float | None) -> _Levels | None:
    meta = parse_meta(files[_META], _META)
    encoding, rate_hz = encoding_named(meta.global_.datatype), meta.global_.sample_rate or 0
    center_hz = meta.captures[0].frequency if meta.captures else None
    if not (encoding and 1 <= rate_hz < math.inf and center_hz is not None):
        return None
    wanted = min(_POINTS_IN_WIDTH * rate_hz / (width_hz or rate_hz), _LONGEST_FFT)
    size = 1 << round(math.log2(max(wanted, _SHORTEST_FFT)))
    data = memoryview(files.get(_DATA, b""))
    if (samples := min(len(data) // encoding.sample_bytes, _MOST_SAMPLES)) < size:
        return None
    raw = bytes(encoding.for_kernel(data[: samples * encoding.sample_bytes]))
    power = frame_powers(raw, encoding.kernel_format, size, size // 2).max(axis=0)
    return _Levels(center_hz - rate_hz / 2, rate_hz / size, 10 * np.log10(power + 1e-20), "dBFS")


def _of_trace(files: dict[str, bytes]) -> _Levels | None:
    if _TRACE not in files:
        return None
    with TemporaryDirectory(prefix="bandwarden-") as folder:
        (path := Path(folder, _TRACE)).write_bytes(files[_TRACE])
        trace = read_trace_file(path)
    if trace.last_hz <= trace.first_hz:
        return None
    step_hz = (trace.last_hz - trace.first_hz) / (len(trace.highest) - 1)
    return _Levels(trace.first_hz, step_hz, trace.highest, trace.unit or "dB")
