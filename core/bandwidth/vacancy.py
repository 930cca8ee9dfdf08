"""A quick test for the commonest case, a channel with plainly nothing in it."""

import math

from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_sweeps import RAISED, ChannelSweeps, SweepGroup
from bandwarden.core.spectrum._curves import is_hollow
from bandwarden.core.spectrum.window import CORRELATED_BINS

from .fsk import TOO_CLOSE

_QUIET_SLACK = 1.25  # over the quietest quarter of the capture
_SIGMAS = 4
_SMOOTHED_BINS = 5
_ROUGHEST = 0.1  # the scatter of all the sweeps together; with fewer, take the long way


def is_plainly_vacant(channel: Channel, channel_sweeps: ChannelSweeps) -> bool:
    """Only noise lies in the middle of the band, and from there the trace rises, if at all.

    It must hold for each pile with more power than usual too, in which rare bursts would show.
    """
    every_sweep = channel_sweeps.every_sweep
    if every_sweep is None or channel_sweeps.analyzer or every_sweep.statistics.sides_seesaw:
        return False
    layout = channel_sweeps.layout
    middle = round(layout.center_bin) - layout.window.start
    reach = round(TOO_CLOSE * channel.necessary_bandwidth_hz / channel_sweeps.bin_hz)

    def scatter(group: SweepGroup) -> float:
        return 1 / math.sqrt(
            group.frames * channel_sweeps.framing.novelty * _SMOOTHED_BINS / CORRELATED_BINS
        )

    def is_vacant(group: SweepGroup) -> bool:
        slack = (1 + _SIGMAS * scatter(group) / 3) ** 3
        floor = _QUIET_SLACK * slack * channel_sweeps.tuning_spectrum.quiet_power
        return is_hollow(group.average, middle, reach, floor, slack)

    raised = [group for number, group in channel_sweeps.groups.items() if number & RAISED]
    return scatter(every_sweep) < _ROUGHEST and all(map(is_vacant, [every_sweep, *raised]))
