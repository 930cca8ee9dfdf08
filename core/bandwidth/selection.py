"""Selects the sweeps to measure: those with the emission on and, if needed, its neighbors off."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np

from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import (
    NEIGHBOR_ABOVE,
    NEIGHBOR_BELOW,
    RAISED_FURTHER,
    ChannelSweeps,
    SweepGroup,
    SweepGroups,
    merged,
)
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import center_of_power, quantile

from .attribution import is_passband
from .detection import Detection, detect
from .estimate import Estimate, estimate_bandwidth
from .side import Ending

FEWEST_AVERAGES = 8  # with fewer, noise alone makes peaks and valleys
_TIGHT_INTERVAL = 0.05  # a confidence interval this narrow needs no second attempt
_LEAST_CLEAR_SHARE = 0.1
_LINE_WIDTH_RBW = 3
_SIGNIFICANT_SHARE = 0.003  # of the energy; less does not move an edge
_SPILL = 0.3  # in necessary bandwidths from the middle of the band
_IMPULSE_SHARE = 0.05
_GENTLE_SLOPE = 0.5  # 2 dB per 1/32 of the captured band
_FEATURELESS = 0.25  # 1 dB


@dataclass(frozen=True)
class Selection:
    """The sweep groups in which the emission is on the air."""

    groups: SweepGroups
    group: SweepGroup | None
    """The same groups, joined into one."""
    off_air: Detection | None = None
    """The detection between the bursts, if there were enough such sweeps."""
    bursts: int = 0
    """The number of bursts, or 0 if the emission is steady."""
    is_vacant: bool = False

    @classmethod
    def of_all(cls, channel_sweeps: ChannelSweeps, is_vacant: bool = False) -> Self:
        return cls(channel_sweeps.groups, channel_sweeps.every_sweep, is_vacant=is_vacant)


@dataclass(frozen=True)
class Reading:
    """The detection and the estimate from one group of sweeps."""

    group: SweepGroup
    spectrum: ChannelSpectrum
    """The spectrum as it was swept, with nothing removed."""
    detection: Detection
    estimate: Estimate | None


def select_on_air(channel: Channel, channel_sweeps: ChannelSweeps) -> Selection:
    """Select the sweeps of bursts, or all sweeps if the emission is steady.

    Bursts rise above the median level or, if they fill most of the time, above the lowest level.
    """
    groups = sorted(channel_sweeps.groups.items(), key=lambda item: item[1].statistics.power.mean)
    if len(groups) < 2:
        return Selection.of_all(channel_sweeps)
    levels = [group.statistics.power.mean for _, group in groups]
    sweeps = list(accumulate(group.sweeps for _, group in groups))
    usual = levels[bisect(sweeps, sweeps[-1] / 2)]
    rise = channel_sweeps.layout.band_steps[0]
    for count in dict.fromkeys(bisect(levels, rise * level) for level in (usual, levels[0])):
        if selection := _split(channel, channel_sweeps, dict(groups[:count]), dict(groups[count:])):
            return selection
    return Selection.of_all(channel_sweeps)


def _split(
    channel: Channel, channel_sweeps: ChannelSweeps, lows: SweepGroups, highs: SweepGroups
) -> Selection | None:
    low, high = merged(lows), merged(highs)
    if low is None or high is None:
        return None
    if _is_foreign_transient(ChannelSpectrum.of_group(channel, channel_sweeps, high), low):
        return select_on_air(channel, replace(channel_sweeps, groups=lows))
    between = ChannelSpectrum.of_group(channel, channel_sweeps, low)
    off_air = detect(between) if between.independent_averages >= FEWEST_AVERAGES else None
    if off_air and _is_modulated(off_air):
        # An emission that only fades, or pauses in its speech, is still on the air.
        if low.statistics.power.total > _SIGNIFICANT_SHARE * high.statistics.power.total:
            return None
        off_air = None
    # A burst may rise in two steps, so count the sweeps that rose from the lower one.
    onsets = high.statistics.onsets
    is_one_step = all(number & RAISED_FURTHER for number in highs)
    bursts = max(1, round(onsets.sweeps if is_one_step else onsets.total))
    return Selection(highs, high, off_air, bursts)


def _is_foreign_transient(raised: ChannelSpectrum, low: SweepGroup) -> bool:
    """Whether the raised sweeps are a few in which a neighbor spilled over or all bins rose."""
    rise = raised.average - low.average
    band = raised.around(0.5)
    beside = np.delete(rise, band)
    if raised.independent_averages < FEWEST_AVERAGES:
        off_center = abs(center_of_power(rise, band.start, band.stop - 2) - raised.center)
        return bool(rise[band].sum() < beside.sum() or off_center > _SPILL * raised.bn_bins)
    is_rare = raised.independent_averages < _IMPULSE_SHARE * low.frames
    return is_rare and len(beside) > 0 and rise[band].mean() < 2 * quantile(beside, 0.5)


def _is_modulated(detection: Detection) -> bool:
    emission = detection.emission
    if emission is None or not emission.attribution.is_own:
        return False
    estimate = estimate_bandwidth(detection, emission)
    # If the class has a carrier, the carrier counts as on the air during pauses too.
    has_carrier = detection.spectrum.channel.settings.carrier == "always"
    least_hz = 0 if has_carrier else _LINE_WIDTH_RBW * detection.spectrum.channel_sweeps.rbw_hz
    return estimate is not None and estimate.hz > least_hz


def read(channel: Channel, channel_sweeps: ChannelSweeps, selection: Selection) -> Reading:
    """Measure the selected sweeps, and retry over the whole tuning or with the neighbors off."""
    group = selection.group
    assert group
    reading = _read(
        group, ChannelSpectrum.of_group(channel, channel_sweeps, group), selection.off_air
    )
    if _exceeds_window(reading):
        return _widened(reading)
    return _with_neighbors_silent(reading, selection.groups) or reading


def _read(
    group: SweepGroup, spectrum: ChannelSpectrum, off_air: Detection | None = None
) -> Reading:
    detection = detect(spectrum, off_air)
    return Reading(group, spectrum, detection, _estimate(detection))


def _estimate(detection: Detection) -> Estimate | None:
    estimate = estimate_bandwidth(detection, detection.emission) if detection.emission else None
    rest = _estimate(detection.without_carrier) if detection.without_carrier else None
    if estimate and rest and estimate.high_hz:
        return replace(estimate, high_hz=rest.high_hz and max(rest.high_hz, estimate.high_hz))
    return estimate


def _exceeds_window(reading: Reading) -> bool:
    spectrum, emission = reading.spectrum, reading.detection.emission
    if (
        emission is None
        or spectrum.channel.fixed_span_hz
        or len(spectrum) == spectrum.channel_sweeps.layout.fft_size
    ):
        return False
    endings = {side.ending for side in emission.extent.sides}
    # Between two neighbors, the whole tuning would not reveal the floor either.
    lacks_floor = not reading.detection.floor.is_seen and endings != {Ending.VALLEY}
    return Ending.OPEN in endings or lacks_floor


def _widened(reading: Reading) -> Reading:
    """Measure over the whole tuning, whose traces do not separate bursts from pauses."""
    channel, channel_sweeps = reading.spectrum.channel, reading.spectrum.channel_sweeps
    every_sweep = channel_sweeps.every_sweep
    assert every_sweep
    wide = _read(reading.group, ChannelSpectrum.of_tuning(channel, channel_sweeps, every_sweep))
    detection, emission = wide.detection, wide.detection.emission
    includes_pauses = reading.group.frames != every_sweep.frames
    if emission is None:
        return reading if includes_pauses else wide
    is_elsewhere = (
        abs(emission.extent.axis - detection.spectrum.center) > detection.spectrum.bn_bins
    )
    is_noise = _is_featureless(reading.detection.spectrum) or is_passband(
        detection.spectrum, detection.floor, emission.outline, emission.extent
    )
    if (is_elsewhere or _is_passband_ripple(detection)) and is_noise:
        return replace(wide, detection=replace(detection, emission=None), estimate=None)
    return wide


def _is_passband_ripple(detection: Detection) -> bool:
    """Whether the trace slopes so gently across the captured band that it is only the floor."""
    spectrum = detection.spectrum
    levels = smoothed(spectrum.average, len(spectrum) // 64)[:: max(1, len(spectrum) // 32)][3:-3]
    return bool(np.abs(np.diff(np.log(levels.clip(min=1e-300)))).max(initial=0) < _GENTLE_SLOPE)


def _is_featureless(spectrum: ChannelSpectrum) -> bool:
    logs = np.log(
        smoothed(spectrum.average, round(spectrum.bn_bins / 8))[spectrum.around(1.5)].clip(
            min=1e-300
        )
    )
    bumps = logs - np.linspace(logs[0], logs[-1], len(logs))
    return bool(np.ptp(bumps) < _FEATURELESS + 6 * spectrum.scatter(spectrum.bn_bins / 4))


def _with_neighbors_silent(reading: Reading, groups: SweepGroups) -> Reading | None:
    emission, estimate, spectrum = reading.detection.emission, reading.estimate, reading.spectrum
    if emission is None or estimate is None or estimate.relative_interval <= _TIGHT_INTERVAL:
        return None
    best, whole = None, estimate
    for neighbor_bits in _neighbor_sides(reading):
        group = merged(groups, neighbor_bits, 0)
        if group is None or not _LEAST_CLEAR_SHARE <= group.frames / reading.group.frames < 1:
            continue
        clear = _read(
            group, ChannelSpectrum.of_group(spectrum.channel, spectrum.channel_sweeps, group)
        )
        if clear.spectrum.independent_averages < FEWEST_AVERAGES or clear.estimate is None:
            continue
        if clear.estimate.relative_interval < estimate.relative_interval and _is_alike(
            clear.estimate, whole, neighbor_bits
        ):
            clear.detection.flags.add("interference")
            estimate = replace(clear.estimate, method="beta_neighbor_silent")
            best = replace(clear, estimate=estimate)
    return best


def _is_alike(clear: Estimate, whole: Estimate, neighbor_bits: int) -> bool:
    """Whether both estimates agree, including at the edge that has no neighbor.

    An emission whose own width varies over time would move that edge too.
    """
    shifts_hz = {
        NEIGHBOR_BELOW: clear.upper_edge_hz - whole.upper_edge_hz,
        NEIGHBOR_ABOVE: clear.lower_edge_hz - whole.lower_edge_hz,
    }
    return (
        clear.agrees_with(whole)
        and abs(shifts_hz.get(neighbor_bits, 0)) < _TIGHT_INTERVAL * clear.hz
    )


def _neighbor_sides(reading: Reading) -> list[int]:
    """Return the combinations of sides on which to look for sweeps without a neighbor.

    A too-wide emission's own peaks raise both sides equally, and those sweeps must not be dropped.
    """
    emission, statistics = reading.detection.emission, reading.spectrum.statistics
    assert emission
    is_between_neighbors = emission.attribution.possible_bins == emission.extent.bins and all(
        side.ending is Ending.VALLEY for side in emission.extent.sides
    )
    if statistics.sides_anticorrelated or (
        statistics.sides_move_together and not is_between_neighbors
    ):
        return []
    below, above = statistics.power_below.mean, statistics.power_above.mean
    is_even = reading.spectrum.channel.settings.symmetric
    neighbor_bits = [
        bit
        for bit, side, power, opposite in zip(
            (NEIGHBOR_BELOW, NEIGHBOR_ABOVE),
            emission.extent.sides,
            (below, above),
            (above, below),
            strict=True,
        )
        if side.ending is Ending.VALLEY or (is_even and power > 4 * opposite)
    ]
    return [*neighbor_bits, sum(neighbor_bits)] if len(neighbor_bits) == 2 else neighbor_bits
