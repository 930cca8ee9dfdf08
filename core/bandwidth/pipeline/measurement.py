"""Computes one channel's measurement from the sweeps of one observation."""

import math
from dataclasses import dataclass, field, replace

from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.bandwidth.detection.faint_carrier import may_be_faint_carrier
from bandwarden.core.bandwidth.detection.faint_speech import may_be_faint_speech
from bandwarden.core.bandwidth.estimation.center import Center, find_center
from bandwarden.core.bandwidth.estimation.estimate import Estimate
from bandwarden.core.bandwidth.estimation.x_db import X_DB_ERROR, XDbMeter, XDbWidth
from bandwarden.core.bandwidth.selection.impulses import may_be_buried, may_be_shaped
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES, ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import ChannelSweeps
from bandwarden.core.channel.deviation import DeviationReading
from bandwarden.core.channel.impairments import Curve
from bandwarden.core.channel.statistics import Spread
from bandwarden.core.itu.families import Classification
from bandwarden.core.spectrum.trace import Trace

from .on_air import Selection
from .reading import Reading, read
from .trimming import trimmed

_GOOD_SNR_DB = 30  # SM.443-4, Annex 1 §4
_HIGHEST_SNR = 1e15  # beyond single precision; only noiseless input reaches it
_LEAST_KEPT_SHARE = 0.1  # of the dropped sweeps; fewer are not typical of the emission (empirical)
# The x dB method may replace a confidence interval wider than this share of the estimate.
# Its own interval is at least 0.2 wide, so it gains little sooner.
_WIDEST_USEFUL_INTERVAL = 0.3
_OVERLOADED = (
    0.25  # clipped sweeps per sweep used; with more, the rest are distorted too (empirical)
)


@dataclass
class Measurement:
    """Everything that was measured for one channel in one observation."""

    channel: Channel
    channel_sweeps: ChannelSweeps
    flags: set[Flag]
    sweeps: int = 0
    """The number of sweeps that the figures come from."""
    trace: Trace | None = None
    is_silent: bool = False
    """Whether the channel is known to be off the air, as opposed to not measured."""
    on_air_share: float | None = None
    gathered_s: float | None = None
    """The age of the oldest sweeps, if some come from earlier observations."""
    estimate: Estimate | None = None
    obw_hz: float | None = None
    obw_spread: Spread | None = None
    x_db: list[XDbWidth] = field(default_factory=list)
    x_db_estimate: Estimate | None = None
    center: Center | None = None
    snr_db: float | None = None
    reading: Reading | None = None
    """The on-air traces behind the estimate."""
    selection: Selection | None = None
    detection: Detection | None = None
    """The detection, even if it found no emission. A clearly vacant channel needs none."""
    path_gain: Curve | None = None
    """The gain of the path, if the estimate and the center were corrected for it."""
    is_overloaded: bool = False
    marked_span_hz: float | None = None
    """The span of the analyzer points that `obw_hz` comes from."""
    noise_per_hz: float = 0.0
    classification: Classification | None = None
    """The modulation found in the IQ, or None if there are only sweeps."""
    deviation: DeviationReading | None = None

    def withdraw_proof(self) -> None:
        """Remove the bounds on which a violation could rest, as the energy may be another's."""
        assert self.estimate
        assert self.center
        self.estimate = replace(self.estimate, low_hz=0.0)
        self.center = replace(self.center, range_hz=None)

    @property
    def span_hz(self) -> float:
        if self.marked_span_hz:
            return self.marked_span_hz
        span = self.channel_sweeps.layout.span
        return min(self.channel.span_hz, (span.stop - span.start) * self.channel_sweeps.bin_hz)


def measure_channel(
    channel: Channel, channel_sweeps: ChannelSweeps, selection: Selection
) -> Measurement:
    tuning_spectrum, group = channel_sweeps.tuning_spectrum, selection.group
    measurement = Measurement(
        channel, channel_sweeps, tuning_spectrum.flags | _setting_flags(channel, channel_sweeps)
    )
    measurement.selection = selection
    measurement.x_db = [XDbWidth(x_db) for x_db in channel.x_db]
    if group:
        spectrum = ChannelSpectrum.of_group(channel, channel_sweeps, group)
        measurement.trace, measurement.sweeps = spectrum.trace(channel.trace), group.sweeps
    is_spoiled = tuning_spectrum.sweeps < _LEAST_KEPT_SHARE * tuning_spectrum.dropped_sweeps
    if (
        not group
        or is_spoiled
        or (spectrum.independent_averages < FEWEST_AVERAGES and not channel_sweeps.analyzer)
    ):
        measurement.flags.add("few_sweeps")
        return measurement

    if selection.is_vacant:
        _explain_absence(measurement, spectrum)
        return measurement
    reading = read(channel, channel_sweeps, selection)
    kept = trimmed(reading)
    measurement.detection = kept.detection
    measurement.flags |= reading.detection.flags
    emission, estimate = reading.detection.emission, reading.estimate
    if emission is None or estimate is None:
        _explain_absence(measurement, spectrum)
        return measurement
    if may_be_shaped(channel, channel_sweeps, group):
        return measurement
    measurement.trace, measurement.sweeps = kept.spectrum.trace(channel.trace), kept.group.sweeps
    _add_plain_figures(measurement, reading, emission)
    if not channel_sweeps.impairments:  # SM.443's tables assume an undistorted emission
        estimate = _best_of(estimate, measurement.x_db_estimate, emission)
    # The sweeps that remain may be only the edges of clipped bursts, or those that almost clipped.
    measurement.is_overloaded = tuning_spectrum.clipped_sweeps > _OVERLOADED * group.sweeps
    measurement.estimate, measurement.reading = estimate, kept
    measurement.center = find_center(reading.detection, emission, estimate)
    if measurement.is_overloaded or not estimate.low_hz:
        measurement.withdraw_proof()
    _add_quality_flags(measurement, reading, emission, estimate)
    return measurement


def _setting_flags(channel: Channel, channel_sweeps: ChannelSweeps) -> set[Flag]:
    layout = channel_sweeps.layout
    room_hz = min(layout.center_bin, layout.fft_size - layout.center_bin) * channel_sweeps.bin_hz
    return _raised(
        coarse_rbw=channel.is_too_coarse(channel_sweeps.rbw_hz),
        span_truncated=min(2 * room_hz, channel.span_hz) < channel.necessary_bandwidth_hz,
    )


def _explain_absence(measurement: Measurement, spectrum: ChannelSpectrum) -> None:
    """Mark a channel without an emission as silent, unless the emission could have been missed."""
    tuning_spectrum = measurement.channel_sweeps.tuning_spectrum
    measurement.flags |= _raised(
        low_snr=may_be_faint_speech(spectrum) or may_be_faint_carrier(spectrum)
    )
    may_have_missed = may_be_buried(measurement.channel_sweeps) or not measurement.flags.isdisjoint(
        {"clipping", "invalid_samples", "low_snr", "span_truncated"}
    )
    measurement.is_silent, measurement.sweeps = not may_have_missed, tuning_spectrum.sweeps
    measurement.flags |= _raised(
        few_sweeps=tuning_spectrum.sweeps < measurement.channel_sweeps.wanted_sweeps
    )


def _add_plain_figures(measurement: Measurement, reading: Reading, emission: Emission) -> None:
    """Add SM.443's figures as an analyzer would give them, without subtracting noise."""
    channel, spectrum, bin_hz = (
        measurement.channel,
        reading.spectrum,
        measurement.channel_sweeps.bin_hz,
    )
    statistics = reading.group.statistics
    measurement.obw_spread = statistics.beta_width.as_spread(bin_hz)
    if channel.trace == "average":
        measurement.obw_hz = measurement.obw_spread.mean_hz if measurement.obw_spread else None
    elif edges := beta_edges(spectrum.held[spectrum.span], channel.beta_pct / 100):
        measurement.obw_hz = (edges[1] - edges[0]) * bin_hz
    meter = XDbMeter(reading.detection, emission)
    measurement.x_db = [
        meter.width(x_db, tally.as_spread(bin_hz))
        for x_db, tally in zip(channel.x_db, statistics.x_db_widths, strict=True)
    ]
    measurement.x_db_estimate = meter.estimate()
    noise = float(reading.detection.floor.power[spectrum.middle_bin])
    measurement.noise_per_hz = noise / measurement.channel_sweeps.rbw_hz
    noise = reading.detection.floor.pedestal(reading.detection.spectrum) or noise
    noise *= spectrum.noise_crest if channel.trace == "max_hold" else 1
    peak = float(reading.detection.spectrum.trace(channel.trace).power[emission.extent.bins].max())
    measurement.snr_db = 10 * math.log10(peak / max(noise, peak / _HIGHEST_SNR))


def _best_of(by_beta: Estimate, by_x_db: Estimate | None, emission: Emission) -> Estimate:
    """Choose the x dB estimate where the β% one is too uncertain (SM.443-4, recommends 3)."""
    attribution = emission.attribution
    is_plain = attribution.sure_bins == attribution.possible_bins
    if not by_x_db or not is_plain or by_beta.truncated:
        return by_beta
    # Table 2 assumes typical transmitters, so its interval must also cover the β% estimate.
    high_hz = (1 + X_DB_ERROR) * max(by_x_db.hz, by_beta.hz)
    low_hz = (1 - X_DB_ERROR) * min(by_x_db.hz, by_beta.hz)
    by_x_db = replace(by_x_db, low_hz=min(low_hz, by_beta.low_hz), high_hz=high_hz)
    is_tighter = by_beta.high_hz is None or high_hz < by_beta.high_hz
    return (
        by_x_db if is_tighter and by_beta.relative_interval > _WIDEST_USEFUL_INTERVAL else by_beta
    )


def _add_quality_flags(
    measurement: Measurement, reading: Reading, emission: Emission, estimate: Estimate
) -> None:
    attribution = emission.attribution
    reach_hz = max(-estimate.lower_edge_hz, estimate.upper_edge_hz)
    measurement.flags |= _raised(
        few_sweeps=measurement.sweeps < measurement.channel_sweeps.wanted_sweeps,
        low_snr=(measurement.snr_db or 0) < _GOOD_SNR_DB,
        interference=attribution.has_neighbor
        or not attribution.is_own
        or attribution.sure_bins != attribution.possible_bins,
        span_truncated=estimate.truncated or reach_hz > measurement.channel.span_hz / 2,
        multipath=emission.outline.coloring is not None,
        uneven_floor=reading.detection.floor.plateau_bins > 0,
    )


def _raised(**flags: bool) -> set[Flag]:
    return {flag for flag, is_raised in flags.items() if is_raised}  # type: ignore[misc]
