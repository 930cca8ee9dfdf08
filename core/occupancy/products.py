"""Recognizes DC spikes, images and spurs from the spectrum and its statistics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bandwarden.core.spectrum.trace import center_of_power, quantile
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum

from .band import overlap_hz
from .detector import THRESHOLD, Detector
from .emitter import STEADY_PCT, Emitter
from .lines import REACH_BINS
from .sighting import Sighting
from .views import Views

_POOREST_REJECTION = 50.0  # 17 dB, as for licenses
_IMAGE_SHARE = 0.7  # of the power, which its source's variations must explain
_STEADY_VARIANCE = 0.1  # of the squared power; a source that varies less shows no correlation
_STRONG_SOURCE, _FEWEST_SOURCE_BINS = 300.0, 16  # The first is times the floor.
_SHAPE_MISMATCH = 0.25
_WIDEST_SPUR_RBW_HZ = 1500.0  # In a wider RBW, a station looks like a line.
_STRONGEST_SPUR_DB = 40.0  # over the floor, where full scale is unknown
_TWIN_MISMATCH_DB, _TWIN_MISMATCH, _TIMING_SLACK = 1.0, 0.2, 0.01
_CLEAR_DB, _LASTING_PCT = 9.0, 1.0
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


def spurs(views: Views, times_s: tuple[float, float]) -> Iterator[Emitter]:
    """Yield the steady lines that were taken out of the views."""
    grid, listened_s = views.grid, views.listened_s
    for line in views.lines:
        if (snr := 1 + line.power / views.floor[line.peak_bin]) > THRESHOLD:
            middle_hz = grid.hz(
                center_of_power(views.average, line.peak_bin - 2, line.peak_bin + 1)
            )
            edges_hz = middle_hz - grid.rbw_hz, middle_hz + grid.rbw_hz
            figures = line.power, 10 * math.log10(snr), listened_s, listened_s
            yield Emitter(*edges_hz, *figures, *times_s, product="spur")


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


def is_fleeting(emitter: Emitter) -> bool:
    """Whether it is both faint and brief, as the crests of a product or of impulses are."""
    return emitter.snr_db < _CLEAR_DB and emitter.on_air_pct < _LASTING_PCT


def is_reciprocal_mixing(
    emitter: Emitter, others: Sequence[Emitter], dynamic_range_db: float
) -> bool:
    """Whether this is one of two faint copies that flank a strong emission during its bursts.

    Sidebands of the receiver's oscillator make them.
    """
    for host in others:
        if host.level - emitter.level < dynamic_range_db or host.on_air_pct >= STEADY_PCT:
            continue
        opposite_hz = 2 * host.frequency_hz - emitter.frequency_hz
        slack_s = _TIMING_SLACK * host.listened_s
        twins = (e for e in others if abs(e.frequency_hz - opposite_hz) < emitter.bandwidth_hz / 4)
        if any(
            abs(twin.level - emitter.level) < _TWIN_MISMATCH_DB
            and abs(twin.on_air_s - emitter.on_air_s) < _TWIN_MISMATCH * emitter.on_air_s
            and max(twin.on_air_s, emitter.on_air_s) < host.on_air_s + slack_s
            and min(twin.first_seen_s, emitter.first_seen_s) > host.first_seen_s - slack_s
            and max(twin.last_seen_s, emitter.last_seen_s) < host.last_seen_s + slack_s
            for twin in twins
        ):
            return True
    return False


def image_ratio(views: Views, spectrum: TuningSpectrum) -> float | None:
    """Return the share of a signal's power that its image has, if strong signals show it."""
    average, floor = views.average[1:], views.floor[1:]
    variance, covariance = spectrum.variance[1:], spectrum.mirror_covariance[1:]
    is_source = (average > _STRONG_SOURCE * floor) & (average > _POOREST_REJECTION * average[::-1])
    is_source &= variance > _STEADY_VARIANCE * average**2
    if is_source.sum() < _FEWEST_SOURCE_BINS:
        return None
    # The lower quartile, so that a chance correlation hides no station.
    ratio = quantile(covariance[is_source] / variance[is_source], 0.25)
    return min(max(ratio, 0.0), 1 / _POOREST_REJECTION)


def images(emitters: Sequence[Emitter], ratio: float, center_hz: float) -> Iterator[Emitter]:
    """Yield the images that were not seen because the threshold allowed for them."""
    for each in emitters:
        if each.product or (snr := 1 + ratio * 10 ** (each.snr_db / 10)) < THRESHOLD:
            continue
        upper_hz, lower_hz = (2 * center_hz - hz for hz in each.edges_hz)
        if not any(overlap_hz(other.edges_hz, (lower_hz, upper_hz)) > 0 for other in emitters):
            power, snr_db = ratio * each.power, 10 * math.log10(snr)
            yield replace(
                each,
                lower_hz=lower_hz,
                upper_hz=upper_hz,
                power=power,
                snr_db=snr_db,
                product="image",
            )


def is_image(emitter: Emitter, views: Views, spectrum: TuningSpectrum) -> bool:
    """Whether each bin rises and falls with the one mirrored about the center.

    A station on the mirror frequency of another does not.
    """
    first, last = (round(views.grid.position(hz)) for hz in emitter.edges_hz)
    own = np.arange(max(first, 1), min(last + 1, views.grid.bins))
    for line in views.lines:
        own = own[np.abs(own - line.peak_bin) > REACH_BINS]
    opposite = views.grid.bins - own
    power, source = (views.average[bins] - views.floor[bins] for bins in (own, opposite))
    if not 0 < _POOREST_REJECTION * power.sum() < source.sum():
        return False
    ratio, variance = power.sum() / source.sum(), spectrum.variance[opposite].sum()
    if variance > _STEADY_VARIANCE * (source @ source):
        # The covariance is that of the samples as received, with what has since been subtracted.
        subtracted = (spectrum.average[own] - views.average[own]).sum() / source.sum()
        left = spectrum.mirror_covariance[own].sum() / variance - max(subtracted, 0)
        return bool(left > _IMAGE_SHARE * ratio)
    return bool(np.abs(power - ratio * source).sum() < _SHAPE_MISMATCH * power.sum())
