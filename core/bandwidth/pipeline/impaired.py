"""Measures an emission again with what its IQ showed: its own splatter, its path, or products."""

from dataclasses import replace

import numpy as np

from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.bandwidth.detection.splatter import SPLATTER_CREST, splatter_reach
from bandwarden.core.bandwidth.estimation.estimate import Estimate
from bandwarden.core.bandwidth.estimation.x_db import XDbWidth
from bandwarden.core.bandwidth.symmetry import has_one_sided_splatter, imbalance
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.impairments import SKIRT_REACH, Curve, Impairments, Splatter

from .measurement import Measurement, measure_channel

_NOTICEABLE = 0.02  # a smaller change of width is within the error of the tests on the IQ
# Noise hides the extremes of a path, so a correction falls short. At this SNR, one that widens may
# be half of what is needed. One that narrows rests on amplified skirts, and errs by less.
_POOR_SNR_DB, _NARROWING_ERROR = 25.0, 0.3
# Splatter goes on under the noise, and its rare peaks hide under the max hold of the noise.
_SPLATTER_ERROR = {"average": 0.01, "max_hold": 0.06}
_FAR_SPLATTER_ERROR = 0.5  # of the width beyond Bn, where the orders exceed those predicted
_TAIL_SHARE = 0.1  # of β; less power does not move an edge noticeably
_MOST_WIDENING = 0.25  # more than a path explains; the filter has undone an amplifier's memory
_WIDE_INTERVAL = 0.1  # as wide as the usual tolerance, so that it may leave the verdict open
_DROOP = 0.85  # 0.7 dB, which is more than the passband ripple of a channel filter
_LEAST_IMBALANCE = 0.05  # of a path's gain; its measurement scatters by about half of this
# Shares of a subtracted product's power. Less than the first is taken for what the subtraction
# missed, and less than the second may be that.
_RESIDUE, _POSSIBLE_RESIDUE = 0.02, 0.25
# A max hold of a few segments has other frames than that of all samples, and may miss a peak.
_SEGMENT_ERROR = (0.03, 0.05)


def with_impairments(plain: Measurement, impairments: Impairments) -> Measurement:
    """Return the corrected measurement, or `plain` itself if the correction would not show."""
    measurement = plain
    if share := impairments.splatter_share:
        measurement = _with_splatter(measurement, share) or measurement
    if gain := impairments.path_gain:
        measurement = _through_path(measurement, gain) or measurement
    if (splatter := impairments.splatter) and _may_exceed_limits(splatter, plain.channel):
        sweeps = measurement.channel_sweeps
        sweeps = replace(sweeps, impairments=replace(sweeps.impairments, splatter=splatter))
        measurement = replace(measurement, channel_sweeps=sweeps)
    return measurement


def _may_exceed_limits(splatter: Splatter, channel: Channel) -> bool:
    """Whether one side's splatter, beyond the usual skirts, is more than the receiver may add."""
    offsets_hz, density = splatter.density
    distances = (offsets_hz - offsets_hz.mean()) / channel.necessary_bandwidth_hz
    most = max(density[side * distances > SKIRT_REACH].sum() for side in (-1, 1))
    return bool(most * (offsets_hz[1] - offsets_hz[0]) > 10 ** (-channel.dynamic_range_db / 10))


def _again(plain: Measurement, impairments: Impairments) -> Measurement:
    assert plain.selection
    sweeps = replace(plain.channel_sweeps, impairments=impairments)
    measurement = measure_channel(plain.channel, sweeps, plain.selection)
    measurement.gathered_s, measurement.classification = plain.gathered_s, plain.classification
    measurement.on_air_share = 0.0 if measurement.is_silent else plain.on_air_share
    return measurement


def _with_splatter(plain: Measurement, share: Curve) -> Measurement | None:
    assert plain.detection
    assert plain.estimate
    before, spectrum = plain.estimate, _with_adjoining(plain.detection.spectrum, share)
    if spectrum is None:
        return None
    # The skirts of FM and FSK are predictable too, but the first measurement has them right.
    was_wrong = has_one_sided_splatter(spectrum) or _missed_splatter(plain.detection, spectrum)
    if not was_wrong and before.relative_interval < _WIDE_INTERVAL:
        return None
    measurement = _again(plain, spectrum.channel_sweeps.impairments)
    after = measurement.estimate
    if not after or not (was_wrong or after.relative_interval < before.relative_interval):
        return None
    # The prediction misses part of the splatter, so the first lower bound may be the better one.
    is_credible = before.hz < (1 + _NOTICEABLE) * after.hz
    after = replace(after, low_hz=min(max(after.low_hz, before.low_hz * is_credible), after.hz))
    excess = max(1 - plain.channel.necessary_bandwidth_hz / after.hz, 0)
    error = _SPLATTER_ERROR[plain.channel.trace] + _FAR_SPLATTER_ERROR * excess
    measurement.estimate = after.widened(0, error)
    return measurement


def _with_adjoining(spectrum: ChannelSpectrum, share: Curve) -> ChannelSpectrum | None:
    """Return the spectrum with only the splatter that adjoins the band, or None if none does."""

    def knowing(share: Curve) -> ChannelSpectrum:
        sweeps = spectrum.channel_sweeps
        impairments = replace(sweeps.impairments, splatter_share=share)
        return replace(spectrum, channel_sweeps=replace(sweeps, impairments=impairments))

    offsets_hz = share.offsets_hz - spectrum.channel.offset_hz
    lower_hz, upper_hz = (
        direction * splatter_reach(knowing(share), direction) * spectrum.channel_sweeps.bin_hz
        for direction in (-1, 1)
    )
    step_hz = offsets_hz[1] - offsets_hz[0]
    values = share.values * (lower_hz - step_hz < offsets_hz) * (offsets_hz < upper_hz + step_hz)
    return knowing(Curve(share.offsets_hz, values)) if values.any() else None


def _missed_splatter(detection: Detection, spectrum: ChannelSpectrum) -> bool:
    """Whether `detection` left out, or took for noise, enough of the splatter to move an edge."""
    assert detection.emission
    assert spectrum.splatter_share is not None
    own, counted = detection.emission.attribution.sure_bins, np.zeros(len(spectrum))
    counted[own] = detection.average.power[own]
    missed = (spectrum.splatter_share * spectrum.average - counted.clip(min=0)).clip(min=0).sum()
    crest = SPLATTER_CREST if spectrum.channel.trace == "max_hold" else 1
    return bool(crest * missed > _TAIL_SHARE * spectrum.channel.beta_pct / 100 * counted.sum())


def _through_path(plain: Measurement, gain: Curve) -> Measurement | None:
    """Correct the width and the center. The levels stay as they were received."""
    equalized = _again(plain, replace(plain.channel_sweeps.impairments, path_gain=gain))
    before, after = plain.estimate, equalized.estimate
    if not (before and after):
        return None
    change_hz = after.hz - before.hz
    shift_hz = (after.lower_edge_hz - before.lower_edge_hz) + change_hz / 2
    is_unchanged = max(abs(change_hz), 2 * abs(shift_hz)) < _NOTICEABLE / 2 * before.hz
    if is_unchanged and "multipath" not in plain.flags:
        return None
    # A gain that is alike on both sides, and lower there, may be the transmitter's own filter.
    if change_hz > _MOST_WIDENING * before.hz:
        return None
    if change_hz > 0 and not _is_lopsided(gain, plain.channel, before):
        if not _droops_inside(gain, plain.channel, before):
            return None
        estimate = replace(before, high_hz=after.widened(0, _NOTICEABLE).high_hz)
        return replace(plain, estimate=estimate, flags=plain.flags | {"multipath"})
    noise = 10 ** ((_POOR_SNR_DB - (plain.snr_db or 0)) / 20)
    shortfall_hz = change_hz * noise
    slack_hz = _NARROWING_ERROR * abs(shortfall_hz) + _NOTICEABLE / 2 * after.hz
    high_hz = (
        after.high_hz
        and after.high_hz
        + max(slack_hz, shortfall_hz)
        + (1 + min(noise, 2)) * _NOTICEABLE * after.hz
    )
    # A width that was only inferred never accuses.
    low_hz = max(min(after.low_hz - slack_hz, before.hz), 0)
    center = equalized.center
    if center and center.range_hz:
        reach_hz = abs(shift_hz) + slack_hz / 2
        center = replace(
            center, range_hz=(center.range_hz[0] - reach_hz, center.range_hz[1] + reach_hz)
        )
    return replace(
        plain,
        estimate=replace(after, low_hz=low_hz, high_hz=high_hz),
        center=center,
        path_gain=gain,
        flags=plain.flags | {"multipath"},
    )


def _middle_hz(channel: Channel, estimate: Estimate) -> float:
    return channel.offset_hz + (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2


def _droops_inside(gain: Curve, channel: Channel, estimate: Estimate) -> bool:
    """Whether the gain falls well within the emission, which no channel filter's does."""
    offsets_hz = _middle_hz(channel, estimate) + estimate.hz * np.array([-0.3, 0, 0.3])
    lower, middle, upper = np.interp(offsets_hz, *gain)
    return bool(max(lower, upper) < _DROOP * middle)


def _is_lopsided(gain: Curve, channel: Channel, estimate: Estimate) -> bool:
    middle_hz = _middle_hz(channel, estimate)
    step_hz = gain.offsets_hz[1] - gain.offsets_hz[0]
    axis, reach = (middle_hz - gain.offsets_hz[0]) / step_hz, estimate.hz / 2 / step_hz
    return imbalance(gain.values, axis, round(reach), reach / 8) > _LEAST_IMBALANCE


def after_cancellation(plain: Measurement, remainder: Measurement) -> Measurement:
    """Combine the measurement of all samples with that of the IQ segments without the products."""
    measurement, products = remainder, remainder.channel_sweeps.impairments.products
    assert products
    if remainder.reading and remainder.estimate:
        detection = remainder.reading.detection
        band = detection.spectrum.around(0.5)
        subtracted = detection.spectrum.density_levels(products)[band].sum()
        share = detection.average.power[band].sum() / max(subtracted, 1e-300)
        if share < _RESIDUE:
            measurement = _without_figures(remainder, set())
            measurement.is_silent, measurement.on_air_share = True, 0.0
        elif share < _POSSIBLE_RESIDUE:
            remainder.withdraw_proof()
        if plain.channel.trace == "max_hold":
            remainder.estimate = remainder.estimate.widened(*_SEGMENT_ERROR)
    if not measurement.is_silent:
        measurement.obw_hz, measurement.obw_spread = plain.obw_hz, plain.obw_spread
        if measurement.on_air_share and plain.on_air_share:
            measurement.on_air_share = min(measurement.on_air_share, plain.on_air_share)
    measurement.flags |= plain.channel_sweeps.tuning_spectrum.flags
    measurement.flags.add("intermodulation")
    return measurement


def as_cross_modulated(plain: Measurement) -> Measurement:
    """Return the measurement without a lower bound, as its skirts may be the receiver's."""
    measurement = replace(plain, flags=plain.flags | {"intermodulation"})
    if measurement.estimate:
        measurement.withdraw_proof()
    return measurement


def as_impulses(plain: Measurement) -> Measurement:
    """Return the measurement without its figures, which describe impulses and not a station."""
    if plain.channel_sweeps.impairments.products:
        # The spikes may be the residue of a product, which `after_cancellation` tells by its power.
        return as_cross_modulated(plain)
    return _without_figures(plain, plain.flags | {"impulsive_noise"})


def _without_figures(of: Measurement, flags: set[Flag]) -> Measurement:
    x_db = [XDbWidth(width.x_db) for width in of.x_db]
    return Measurement(of.channel, of.channel_sweeps, flags, of.sweeps, of.trace, x_db=x_db)
