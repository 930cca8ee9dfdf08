"""Measures the selected sweeps, and retries over the whole tuning or with the neighbors off."""

from dataclasses import dataclass, replace

from bandwarden.core.bandwidth.detection.attribution import is_passband
from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.bandwidth.detection.side import Ending, Side
from bandwarden.core.bandwidth.estimation.estimate import Estimate, estimate_bandwidth
from bandwarden.core.bandwidth.noise.passband import is_featureless
from bandwarden.core.bandwidth.symmetry import is_symmetric, outweighs
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import (
    NEIGHBOR_ABOVE,
    NEIGHBOR_BELOW,
    ChannelSweeps,
    SweepGroup,
    SweepGroups,
    merged,
)
from bandwarden.core.channel.layout import TOO_CLOSE

from .detecting import detect
from .on_air import Selection

_TIGHT_INTERVAL = 0.05  # a confidence interval this narrow needs no second attempt
_LEAST_CLEAR_SHARE = 0.1  # of the frames; fewer may not be typical of the emission (empirical)
_MISSED_PEAKS = 0.05  # of the width; the widest peak of speech may fall in a sweep that is left out


@dataclass(frozen=True)
class Reading:
    """The detection and the estimate from one group of sweeps."""

    group: SweepGroup
    spectrum: ChannelSpectrum
    """The spectrum as it was swept, with nothing removed."""
    detection: Detection
    estimate: Estimate | None


def read(channel: Channel, channel_sweeps: ChannelSweeps, selection: Selection) -> Reading:
    group = selection.group
    assert group
    reading = _read(
        group, ChannelSpectrum.of_group(channel, channel_sweeps, group), selection.off_air
    )
    if _exceeds_window(reading):
        return _widened(reading)
    if (
        reading.spectrum.splatter_share is not None
    ):  # the sweeps with raised sides are its own peaks
        return reading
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
    is_noise = is_featureless(reading.detection.spectrum) or is_passband(
        detection.spectrum, detection.floor, emission.outline, emission.extent
    )
    if is_elsewhere and is_noise:
        return replace(wide, detection=replace(detection, emission=None), estimate=None)
    return wide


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
        if clear.estimate is None:
            continue
        if clear.estimate.relative_interval < estimate.relative_interval and _is_alike(
            clear.estimate, whole, neighbor_bits
        ):
            clear.detection.flags.add("interference")
            estimate = replace(clear.estimate, method="beta_neighbor_silent")
            missed = _MISSED_PEAKS if spectrum.channel.trace == "max_hold" else 0
            # With one sideband, nothing shows that the power beside it was not its own peaks.
            missed *= 1 if is_symmetric(spectrum) else 3
            best = replace(clear, estimate=estimate.widened(0, missed))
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
    is_between_neighbors = all(side.ending is Ending.VALLEY for side in emission.extent.sides)
    if statistics.sides_anticorrelated or (
        statistics.sides_move_together and not is_between_neighbors
    ):
        return []
    below, above = statistics.power_below.mean, statistics.power_above.mean
    is_even = is_symmetric(reading.spectrum)
    neighbor_bits = [
        bit
        for bit, side, power, opposite in zip(
            (NEIGHBOR_BELOW, NEIGHBOR_ABOVE),
            emission.extent.sides,
            (below, above),
            (above, below),
            strict=True,
        )
        if _ends_at_neighbor(side, reading.spectrum) or (is_even and outweighs(power, opposite))
    ]
    return [*neighbor_bits, sum(neighbor_bits)] if len(neighbor_bits) == 2 else neighbor_bits


def _ends_at_neighbor(side: Side, spectrum: ChannelSpectrum) -> bool:
    """A closer lobe may be the emission's own, such as a formant of speech that comes and goes."""
    lobe = side.next_lobe
    return bool(
        side.ending is Ending.VALLEY
        and lobe
        and lobe.top + lobe.width / 2 > TOO_CLOSE * spectrum.bn_bins
    )
