"""Tests the proposed splits of the sweeps, and selects those with the emission on the air."""

from dataclasses import dataclass, replace
from typing import Self

from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.bandwidth.estimation.estimate import estimate_bandwidth
from bandwarden.core.bandwidth.selection.splits import (
    candidate_splits,
    is_foreign_transient,
    is_varying_noise,
)
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES, ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, SweepGroup, SweepGroups

from .detecting import detect

_LINE_WIDTH_RBW = 3  # the window gives a bare line a 99% bandwidth of two RBW
_SIGNIFICANT_SHARE = 0.003  # of the energy; less does not move an edge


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


def select_on_air(channel: Channel, channel_sweeps: ChannelSweeps) -> Selection:
    """Select the sweeps of bursts, or all sweeps if the emission is steady."""
    for split in candidate_splits(channel_sweeps):
        raised = ChannelSpectrum.of_group(channel, channel_sweeps, split.high)
        if is_foreign_transient(raised, split.low):
            return select_on_air(channel, replace(channel_sweeps, groups=split.lows))
        if is_varying_noise(raised, split.low):
            continue
        between = ChannelSpectrum.of_group(channel, channel_sweeps, split.low)
        off_air = detect(between) if between.independent_averages >= FEWEST_AVERAGES else None
        if off_air and _is_modulated(off_air):
            # An emission that only fades, or pauses in its speech, is still on the air.
            low, high = (group.statistics.power.total for group in (split.low, split.high))
            if low > _SIGNIFICANT_SHARE * high:
                continue
            off_air = None
        return Selection(split.highs, split.high, off_air, split.bursts)
    return Selection.of_all(channel_sweeps)


def _is_modulated(detection: Detection) -> bool:
    emission = detection.emission
    if emission is None or not emission.attribution.is_own:
        return False
    estimate = estimate_bandwidth(detection, emission)
    least_hz = _LINE_WIDTH_RBW * detection.spectrum.channel_sweeps.rbw_hz
    return estimate is not None and estimate.hz > least_hz
