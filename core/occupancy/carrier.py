"""Finds the edges of speech around a carrier, whose outer sidebands may lie under the noise.

The licenses' estimator measures speech on the max hold. On an average, it ends AM where single bins
no longer show it, and may continue FM's skirts like those of keying. Summed over many bins, the
sidebands show far under the floor.
"""

import math

import numpy as np

from bandwarden.core.bandwidth.thresholds import SLACK_SIGMAS
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum.trace import Power, padded
from bandwarden.core.spectrum.window import CORRELATED_BINS

from .emitter_spectrum import EmitterSpectrum

_LINE_RBW = 1.5  # on each side of its peak
_LEAST_SHARE, _PROMINENCE = 0.2, 4.0  # of the power, and over the level beside the line
_AM_SHARE = 0.8  # A carrier that keeps this much of the power has sidebands that mirror each other.
_HIGHEST_TONE_HZ, _REACH = 3.4e3, 0.9  # from the middle; the second is of the width
_MOST_NOISE = 0.4  # of the power outside the edges; with more, noise would set them
_NEARBY_WEIGHT = 0.7  # Nearby cells show the floor without bias, but with more scatter.
_MISMATCH = 0.25  # of the power of two sides together, beside what noise explains


def edges_around_carrier(
    spectrum: EmitterSpectrum, rough: tuple[float, float]
) -> tuple[float, float] | None:
    """Return the β% edges, or None if there is no carrier. They and `rough` are in cells."""
    signal, lobes = spectrum.signal.astype(float), spectrum.lobes
    top = lobes.start + int(signal[lobes].argmax())
    half = math.ceil(_LINE_RBW * spectrum.rbw_hz / spectrum.cell_hz)
    if not half < top < len(signal) - half - 1:
        return None
    line, beside = signal[top - half : top + half + 1], signal[[top - half - 1, top + half + 1]]
    share = line.sum() / signal[lobes].sum()
    if share < _LEAST_SHARE or signal[top] < _PROMINENCE * beside.max():
        return None
    reach = round(max(_HIGHEST_TONE_HZ / spectrum.cell_hz, _REACH * (rough[1] - rough[0])))
    cells = slice(max(min(top - reach, lobes.start), 0), max(top + reach + 1, lobes.stop))
    signal -= _floor_error(spectrum, signal[: cells.start], signal[cells.stop :])
    skirts = signal[cells.start : lobes.start], signal[lobes.stop : cells.stop]
    tails = spectrum.beta_pct / 100 * signal[lobes].sum()
    if _noise_in(spectrum, *skirts) > _MOST_NOISE * tails or not _are_alike(spectrum, *skirts):
        cells = lobes
    # This undoes the window's blur, which is nearly Gaussian.
    variance = (spectrum.rbw_hz / spectrum.cell_hz) ** 2 / (2 * math.pi)
    power = (signal - variance / 2 * np.diff(padded(signal, 1), 2))[cells]
    sides = signal[cells.start : top - half], signal[top + half + 1 : cells.stop]
    if share > _AM_SHARE and _are_alike(spectrum, *sides):
        axis = top - cells.start + float(line @ np.arange(-half, half + 1) / line.sum())
        index = np.arange(len(power))
        power = power + np.interp(2 * axis - index, index, power, left=0, right=0)
    edges = beta_edges(power, spectrum.beta_pct / 100)
    if not edges or edges[1] - edges[0] < 2 * _LINE_RBW * spectrum.rbw_hz / spectrum.cell_hz:
        return rough  # A bare carrier has the window's width.
    return cells.start + edges[0], cells.start + edges[1]


def _floor_error(spectrum: EmitterSpectrum, lower: Power, upper: Power) -> float:
    """Return by how much these cells lie under the band's floor, which faint skirts lift."""
    if not len(lower) or not len(upper) or not _are_alike(spectrum, lower, upper):
        return 0.0
    return _NEARBY_WEIGHT * min(float(np.concatenate([lower, upper]).mean()), 0)


def _noise_in(spectrum: EmitterSpectrum, lower: Power, upper: Power) -> float:
    """Return the standard deviation of the sum of these cells."""
    return spectrum.deviation * math.sqrt(CORRELATED_BINS * (len(lower) + len(upper)))


def _are_alike(spectrum: EmitterSpectrum, lower: Power, upper: Power) -> bool:
    slack = SLACK_SIGMAS * _noise_in(spectrum, lower, upper)
    return bool(abs(lower.sum() - upper.sum()) < slack + _MISMATCH * abs(lower.sum() + upper.sum()))
