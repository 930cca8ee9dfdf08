"""Recognizes DC spikes, images and spurs from the spectrum and its statistics."""

import math
from collections.abc import Iterator

import numpy as np

from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum

from .detector import THRESHOLD, Detector
from .emitter import STEADY_PCT, Emitter
from .sighting import Sighting
from .views import Views

_POOREST_REJECTION = 50.0  # 17 dB, as for licenses
_IMAGE_SHARE = 0.7  # of the power, which its source's variations must explain
_STEADY_VARIANCE = 0.1  # of the squared power; a source that varies less shows no correlation
_SHAPE_MISMATCH = 0.25
_WIDEST_SPUR_RBW_HZ = 1500.0  # In a wider RBW, a station looks like a line.
_STRONGEST_SPUR_DB = 40.0  # over the floor, where full scale is unknown
_DC_SKIRT_SHARE, _DC_SKIRT_RBW = 0.03, 8.0


def dc_spikes(detector: Detector, views: Views, times_s: tuple[float, float]) -> Iterator[Emitter]:
    """Yield what the detector has blanked, if it would have been over the threshold."""
    grid, listened_s = views.grid, views.listened_s
    for (first, stop), (energy, _) in zip(
        detector.blanks, detector.tiles.blanked_moments().tolist(), strict=True
    ):
        middle, power = (first + stop - 1) // 2, energy / listened_s * grid.bin_hz / grid.rbw_hz
        if (snr := 1 + power / views.floor[middle]) > THRESHOLD:
            edges_hz = grid.hz(first - 0.5), grid.hz(stop - 0.5)
            figures = power, 10 * math.log10(snr), listened_s, listened_s
            yield Emitter(*edges_hz, *figures, *times_s, product="dc_spike")


def is_skirt_of(spike: Emitter, emitter: Emitter, rbw_hz: float) -> bool:
    """Whether the emitter is what the drift of a DC spike puts beside it."""
    is_centered = abs(emitter.frequency_hz - spike.frequency_hz) < emitter.bandwidth_hz / 4
    is_narrow = emitter.bandwidth_hz < _DC_SKIRT_RBW * rbw_hz
    share = 1 if is_narrow else _DC_SKIRT_SHARE
    return is_centered and emitter.power < share * spike.power


def is_spur(sighting: Sighting, views: Views, dynamic_range_db: float) -> bool:
    """Whether this is a steady line, weak enough for the receiver to have made it."""
    emitter, grid = sighting.emitter, views.grid
    is_weak = (
        emitter.level < -dynamic_range_db if grid.is_iq else emitter.snr_db < _STRONGEST_SPUR_DB
    )
    is_resolved = grid.is_iq or grid.rbw_hz <= _WIDEST_SPUR_RBW_HZ
    return sighting.is_line and emitter.on_air_pct >= STEADY_PCT and is_weak and is_resolved


def is_image(emitter: Emitter, views: Views, spectrum: TuningSpectrum) -> bool:
    """Whether each bin rises and falls with the one mirrored about the center.

    A station on the mirror frequency of another does not.
    """
    first, last = (round(views.grid.position(hz)) for hz in emitter.edges_hz)
    own = np.arange(max(first, 1), min(last + 1, views.grid.bins))
    opposite = views.grid.bins - own
    power, source = (views.average[bins] - views.floor[bins] for bins in (own, opposite))
    if not 0 < _POOREST_REJECTION * power.sum() < source.sum():
        return False
    ratio, variance = power.sum() / source.sum(), spectrum.variance[opposite].sum()
    if variance > _STEADY_VARIANCE * (source @ source):
        return bool(spectrum.mirror_covariance[own].sum() / variance > _IMAGE_SHARE * ratio)
    return bool(np.abs(power - ratio * source).sum() < _SHAPE_MISMATCH * power.sum())
