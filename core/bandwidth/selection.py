"""Which sweeps count: those with the emission on the air, and if need be its neighbors off."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np

from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import (
    CROWDED_ABOVE,
    CROWDED_BELOW,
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

FEWEST_AVERAGES = 8  # with fewer, chance alone makes summits and valleys
_TIGHT = 0.05  # an interval this narrow is worth no second try
_LEAST_CLEAR_SHARE = 0.1
_LINE_WIDTH_RBW = 3
_TELLING_SHARE = 0.003  # of the energy; less moves no edge
_SPILL = 0.3  # necessary bandwidths off the middle
_IMPULSE_SHARE = 0.05
_GENTLE = 0.5  # 2 dB in a thirty-second of the capture
_FEATURELESS = 0.25  # 1 dB


@dataclass(frozen=True)
class Selection:
    groups: SweepGroups
    group: SweepGroup | None
    """The same as one."""
    off_air: Detection | None = None
    """The channel between bursts, if enough of that was seen."""
    bursts: int = 0
    """How many there were; 0 if the emission is steady."""
    is_vacant: bool = False

    @classmethod
    def of_all(cls, channel_sweeps: ChannelSweeps, is_vacant: bool = False) -> Self:
        return cls(channel_sweeps.groups, channel_sweeps.every_sweep, is_vacant=is_vacant)


@dataclass(frozen=True)
class Reading:
    group: SweepGroup
    spectrum: ChannelSpectrum
    """As it was swept, with nothing taken out."""
    detection: Detection
    estimate: Estimate | None


def select_on_air(channel: Channel, channel_sweeps: ChannelSweeps) -> Selection:
    """Bursts rise above the usual level, or, if they are the usual thing, above the lowest."""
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
    if _is_passing(ChannelSpectrum.of_group(channel, channel_sweeps, high), low):
        return select_on_air(channel, replace(channel_sweeps, groups=lows))
    between = ChannelSpectrum.of_group(channel, channel_sweeps, low)
    off_air = detect(between) if between.independent_averages >= FEWEST_AVERAGES else None
    if off_air and _is_modulated(off_air):
        # What only fades, or pauses in its speech, is still on the air.
        if low.statistics.power.total > _TELLING_SHARE * high.statistics.power.total:
            return None
        off_air = None
    # A burst may rise in two steps, so count the sweeps that rose from the lower one.
    onsets = high.statistics.onsets
    is_one_step = all(number & RAISED_FURTHER for number in highs)
    bursts = max(1, round(onsets.sweeps if is_one_step else onsets.total))
    return Selection(highs, high, off_air, bursts)


def _is_passing(raised: ChannelSpectrum, low: SweepGroup) -> bool:
    """A few sweeps in which something else spilled into the band, or all the window rose."""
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
    # A class with a carrier needs it counted, in the pauses too.
    has_carrier = detection.spectrum.channel.settings.carrier == "always"
    least_hz = 0 if has_carrier else _LINE_WIDTH_RBW * detection.spectrum.channel_sweeps.rbw_hz
    return estimate is not None and estimate.hz > least_hz


def read(channel: Channel, channel_sweeps: ChannelSweeps, selection: Selection) -> Reading:
    group = selection.group
    assert group
    reading = _read(
        group, ChannelSpectrum.of_group(channel, channel_sweeps, group), selection.off_air
    )
    if _outgrows_window(reading):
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


def _outgrows_window(reading: Reading) -> bool:
    spectrum, emission = reading.spectrum, reading.detection.emission
    if (
        emission is None
        or spectrum.channel.fixed_span_hz
        or len(spectrum) == spectrum.channel_sweeps.layout.fft_size
    ):
        return False
    endings = {side.ending for side in emission.extent.sides}
    # Between two neighbors there is no floor to be had further out either.
    lacks_floor = not reading.detection.floor.is_seen and endings != {Ending.VALLEY}
    return Ending.OPEN in endings or lacks_floor


def _widened(reading: Reading) -> Reading:
    """Over the whole capture, where bursts are not told from the time between them."""
    channel, channel_sweeps = reading.spectrum.channel, reading.spectrum.channel_sweeps
    every_sweep = channel_sweeps.every_sweep
    assert every_sweep
    wide = _read(reading.group, ChannelSpectrum.of_tuning(channel, channel_sweeps, every_sweep))
    detection, emission = wide.detection, wide.detection.emission
    is_diluted = reading.group.frames != every_sweep.frames
    if emission is None:
        return reading if is_diluted else wide
    is_elsewhere = (
        abs(emission.extent.axis - detection.spectrum.center) > detection.spectrum.bn_bins
    )
    is_noise = _is_featureless(reading.detection.spectrum) or is_passband(
        detection.spectrum, detection.floor, emission.outline, emission.extent
    )
    if (is_elsewhere or _is_swell(detection)) and is_noise:
        return replace(wide, detection=replace(detection, emission=None), estimate=None)
    return wide


def _is_swell(detection: Detection) -> bool:
    """It falls off so gently, all the way to the ends of the capture, that it is the floor."""
    spectrum = detection.spectrum
    levels = smoothed(spectrum.average, len(spectrum) // 64)[:: max(1, len(spectrum) // 32)][3:-3]
    return bool(np.abs(np.diff(np.log(levels.clip(min=1e-300)))).max(initial=0) < _GENTLE)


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
    if emission is None or estimate is None or estimate.looseness <= _TIGHT:
        return None
    best, whole = None, estimate
    for crowded in _crowded_sides(reading):
        group = merged(groups, crowded, 0)
        if group is None or not _LEAST_CLEAR_SHARE <= group.frames / reading.group.frames < 1:
            continue
        clear = _read(
            group, ChannelSpectrum.of_group(spectrum.channel, spectrum.channel_sweeps, group)
        )
        if clear.spectrum.independent_averages < FEWEST_AVERAGES or clear.estimate is None:
            continue
        if clear.estimate.looseness < estimate.looseness and _is_alike(
            clear.estimate, whole, crowded
        ):
            clear.detection.flags.add("interference")
            estimate = replace(clear.estimate, method="beta_neighbor_silent")
            best = replace(clear, estimate=estimate)
    return best


def _is_alike(clear: Estimate, whole: Estimate, crowded: int) -> bool:
    """An emission that is wider at some times than at others moves its free edge too."""
    shifts_hz = {
        CROWDED_BELOW: clear.upper_edge_hz - whole.upper_edge_hz,
        CROWDED_ABOVE: clear.lower_edge_hz - whole.lower_edge_hz,
    }
    return clear.agrees_with(whole) and abs(shifts_hz.get(crowded, 0)) < _TIGHT * clear.hz


def _crowded_sides(reading: Reading) -> list[int]:
    """The sides to wait for. An offender's own peaks crowd both alike, and must not be dropped."""
    emission, statistics = reading.detection.emission, reading.spectrum.statistics
    assert emission
    is_hemmed_in = emission.attribution.possible_bins == emission.extent.bins and all(
        side.ending is Ending.VALLEY for side in emission.extent.sides
    )
    if statistics.sides_seesaw or (statistics.sides_move_together and not is_hemmed_in):
        return []
    below, above = statistics.power_below.mean, statistics.power_above.mean
    is_even = reading.spectrum.channel.settings.symmetric
    crowded = [
        bit
        for bit, side, power, opposite in zip(
            (CROWDED_BELOW, CROWDED_ABOVE),
            emission.extent.sides,
            (below, above),
            (above, below),
            strict=True,
        )
        if side.ending is Ending.VALLEY or (is_even and power > 4 * opposite)
    ]
    return [*crowded, sum(crowded)] if len(crowded) == 2 else crowded
