"""A fast test for the most common case: a channel that is clearly empty."""

import math

from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_sweeps import RAISED, ChannelSweeps, SweepGroup
from bandwarden.core.channel.layout import TOO_CLOSE
from bandwarden.core.spectrum._curves import has_no_peak
from bandwarden.core.spectrum.window import CORRELATED_BINS

_QUIET_SLACK = 1.25  # 1 dB over the captured band's lower quartile, for ripple and tilt
_SIGMAS = DETECTION_SIGMAS - 1  # so that a doubtful peak goes on to the full detection
_SMOOTHED_BINS = 5  # the width over which `has_no_peak` averages


def is_clearly_vacant(channel: Channel, channel_sweeps: ChannelSweeps) -> bool:
    """Whether the middle of the band holds only noise, and the trace does not fall outward from it.

    The same must hold for each group with raised power, because rare bursts would show there.
    """
    every_sweep = channel_sweeps.every_sweep
    if every_sweep is None or every_sweep.statistics.sides_anticorrelated:
        return False
    layout = channel_sweeps.layout
    middle = round(layout.center_bin) - layout.window.start
    reach = round(TOO_CLOSE * channel.necessary_bandwidth_hz / channel_sweeps.bin_hz)

    def scatter(group: SweepGroup) -> float:
        return 1 / math.sqrt(
            group.frames
            * channel_sweeps.framing.independent_share
            * _SMOOTHED_BINS
            / CORRELATED_BINS
        )

    def is_vacant(group: SweepGroup) -> bool:
        slack = (1 + _SIGMAS * scatter(group) / 3) ** 3
        floor = _QUIET_SLACK * slack * channel_sweeps.tuning_spectrum.quiet_power
        return has_no_peak(group.average, middle, reach, floor, slack)

    raised = [group for number, group in channel_sweeps.groups.items() if number & RAISED]
    return all(map(is_vacant, [every_sweep, *raised]))
